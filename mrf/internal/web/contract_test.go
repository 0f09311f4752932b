package web

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/ims-mrf/mrf/config"
)

// contract is openapi.yaml, and those of its responses that no test has drawn yet.
type contract struct {
	routes map[string]*routers.Route // by the mux's pattern
	mux    *http.ServeMux

	mu     sync.Mutex
	unseen map[string]bool
}

var registerFiles = sync.OnceFunc(func() {
	openapi3filter.RegisterBodyDecoder("audio/wav", openapi3filter.FileBodyDecoder)
	openapi3filter.RegisterBodyDecoder("text/csv", openapi3filter.FileBodyDecoder)
})

func loadContract(tb testing.TB) *contract {
	tb.Helper()
	registerFiles()
	spec, err := openapi3.NewLoader().LoadFromData(openAPI)
	must(tb, err)
	must(tb, spec.Validate(tb.Context()))
	for _, schema := range spec.Components.Schemas {
		schema.Value.AdditionalProperties.Has = new(false) // clients must allow new fields; we must document them
	}
	c := &contract{routes: map[string]*routers.Route{}, mux: http.NewServeMux(), unseen: map[string]bool{}}
	for path, item := range spec.Paths.Map() {
		for method, operation := range item.Operations() {
			// OpenAPI has no way to say that a parameter holds slashes.
			pattern := method + " " + strings.Replace(path, "prompts/{name}", "prompts/{name...}", 1)
			c.routes[pattern] = &routers.Route{Spec: spec, Path: path, PathItem: item, Method: method, Operation: operation}
			c.mux.Handle(pattern, http.NotFoundHandler())
			for code := range operation.Responses.Map() {
				c.unseen[pattern+" "+code] = true
			}
		}
	}
	return c
}

func (c *contract) hold(tb testing.TB, res *http.Response, body []byte) {
	tb.Helper()
	_, pattern := c.mux.Handler(res.Request)
	if pattern == "" {
		if res.StatusCode < http.StatusBadRequest && res.Request.URL.Path != "/" {
			tb.Errorf("%s is served, but not documented", res.Request.URL)
		}
		return
	}
	input := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: res.Request, Route: c.routes[pattern]},
		Status:                 res.StatusCode, Header: res.Header, Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}
	if err := openapi3filter.ValidateResponse(tb.Context(), input.SetBodyBytes(body)); err != nil {
		tb.Errorf("%s gives a %d that breaks openapi.yaml: %.600v", pattern, res.StatusCode, err)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.unseen, pattern+" "+strconv.Itoa(res.StatusCode))
}

func TestRoutesAreThoseDocumented(t *testing.T) {
	t.Parallel()
	c := loadContract(t)
	n := startNode(t, c, setUp{http: config.HTTP{Pprof: true}})
	var served []string
	for _, route := range append(n.openRoutes(), n.guardedRoutes()...) {
		served = append(served, route.Pattern)
	}
	slices.Sort(served)
	if documented := slices.Sorted(maps.Keys(c.routes)); !slices.Equal(served, documented) {
		t.Errorf("served are %q, and documented %q", served, documented)
	}
}

// TestAPI fails for a response that is not documented, and for one documented that never comes.
func TestAPI(t *testing.T) {
	t.Parallel()
	c := loadContract(t)
	scenes := map[string]func(*testing.T, *contract){
		"token": testTokenAccess, "no token": testLoopbackAccess, "calls": testCalls, "profiles": testProfiles,
		"rules": testRules, "switches": testSwitches,
		"prompts": testPrompts, "prompt pages": testPromptPages, "unusable folder": testUnusableFolder, "upload limits": testUploadLimits,
		"subscribers": testSubscribers, "subscriber pages": testSubscriberPages, "subscriber files": testSubscriberFiles,
		"subscribers without a store": testSubscribersWithoutAStore, "subscriber limits": testSubscriberLimits,
	}
	ran := 0
	for name, scene := range scenes {
		t.Run(name, func(t *testing.T) {
			ran++
			t.Parallel()
			scene(t, c)
		})
	}
	t.Cleanup(func() {
		if ran == len(scenes) && len(c.unseen) > 0 {
			t.Errorf("documented, but never seen: %q", slices.Sorted(maps.Keys(c.unseen)))
		}
	})
}

// operations gives a request line for each documented operation that is open, or is not.
func (c *contract) operations(open bool) (lines []string) {
	for _, route := range c.routes {
		if security := route.Operation.Security; open == (security != nil && len(*security) == 0) {
			lines = append(lines, fmt.Sprint(route.Method, " ", strings.NewReplacer("{id}", "1", "{name}", "a.wav", "{number}", "1001").Replace(route.Path)))
		}
	}
	return lines
}
