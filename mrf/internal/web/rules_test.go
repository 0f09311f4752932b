package web

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/rulecount"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/switches"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
	"github.com/ims-mrf/mrf/mrf/internal/web/ruleapi"
)

func ruleRoutes(how setUp, log *slog.Logger) []httpapi.Route {
	cfg := cmp.Or(how.rules, config.Default())
	return ruleapi.Routes(ruleapi.Parts{
		Config: func() *config.Config { return cfg }, Switches: switches.Load(how.store, config.State{}, log), Counts: rulecount.New(),
	})
}

const oddRuleName = "地震 / east?#%"

func someRules(t *testing.T) *config.Config {
	t.Helper()
	cfg, err := (&config.Config{
		Country:   "jp",
		Schedules: map[string]config.Schedule{"always": {Open: []string{"mon-sun"}}, "never": {Zone: "Asia/Tokyo", Holidays: []string{"01-01..12-31"}}},
		Rules: []config.Rule{
			{Name: oddRuleName, Disabled: true, Match: config.Match{Called: "+8122*"}, Reject: &config.Reject{}},
			{Name: "Barred", Reject: &config.Reject{}, Match: config.Match{
				CallingList: strings.Fields("1 2 3 4 5 6 +819011112222"), Headers: []config.HeaderMatch{{Name: "Subject", Value: "x*"}}, Schedule: "!never",
			}},
			{Name: "sos", Match: config.Match{Called: "112"}, AlternativeService: &config.AlternativeService{}},
			{Assist: &config.Onward{}},
		},
	}).Complete()
	must(t, err)
	return cfg
}

type ruleRow struct {
	Name, Action, Match                     string
	Enabled, Switched, Switchable, Orphaned bool
	Percent                                 int
}

type ruleRows struct {
	Rules []ruleRow
	Total int
}

func switchPath(rule string) string { return "/api/v1/rules/" + url.PathEscape(rule) + "/switch" }

func (n *node) wantRules(query string, total int, names ...string) {
	n.tb.Helper()
	page := get[ruleRows](n, "/api/v1/rules?"+query)
	if page.Total != total || !slices.EqualFunc(page.Rules, names, func(row ruleRow, name string) bool { return row.Name == name }) {
		n.tb.Errorf("%s gives %+v, want %q of %d", query, page, names, total)
	}
}

func (n *node) wantRule(want ruleRow) {
	n.tb.Helper()
	if got := get[ruleRow](n, switchPath(want.Name)); got != want {
		n.tb.Errorf("got %+v, want %+v", got, want)
	}
}

func (n *node) wantProblem(code int, line, body, field, text string) {
	n.tb.Helper()
	var got httpapi.Problem
	must(n.tb, json.Unmarshal(n.want(code, line, []byte(body)), &got))
	if got.Field != field || !strings.Contains(got.Error, text) {
		n.tb.Errorf("%s with %.40s gives %+v, want the field %q and %q", line, body, got, field, text)
	}
}

func testRules(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{rules: someRules(t)})
	n.wantRules("", 4, oddRuleName, "Barred", "sos", "rule 4")
	n.wantRules("offset=1&limit=2", 4, "Barred", "sos")
	n.wantRules("offset=9", 4)
	n.wantRules("q=REJECT&offset=1", 2, "Barred")
	n.wantRules("q=090-1111-2222", 1, "Barred")
	n.wantRules("q="+url.QueryEscape("地震"), 1, oddRuleName)
	n.want(http.StatusBadRequest, "GET /api/v1/rules?offset=-1", nil)
	n.wantRule(ruleRow{
		Name: "Barred", Action: "reject", Match: "calling 1, 2, 3, 4, 5 and 2 more; Subject: x*; schedule !never", Enabled: true, Percent: 100, Switchable: true,
	})
	n.wantRule(ruleRow{Name: "rule 4", Action: "assist", Enabled: true, Percent: 100})

	const want = `{"schedules":[{"name":"always","zone":"UTC","open_now":true},{"name":"never","zone":"Asia/Tokyo","open_now":false}]}` + "\n"
	if got := n.want(http.StatusOK, "GET /api/v1/schedules", nil); string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for _, method := range []string{"PUT ", "DELETE "} {
		n.wantProblem(http.StatusConflict, method+switchPath("Barred"), `{"enabled": false}`, "", "set state.dir")
	}
}

func testSwitches(t *testing.T, c *contract) {
	db, err := store.Open(config.State{Dir: t.TempDir()}, slog.New(slog.DiscardHandler))
	must(t, err)
	t.Cleanup(db.Close)
	must(t, db.PutSwitch(t.Context(), store.Switch{Rule: "gone", Enabled: true, Percent: 5}))
	n := startNode(t, c, setUp{rules: someRules(t), store: db})
	put, inFile := "PUT "+switchPath(oddRuleName), ruleRow{Name: oddRuleName, Action: "reject", Match: "called +8122*", Percent: 100, Switchable: true}

	for body, field := range map[string]string{
		`{}`: "enabled", `{"enabled": "yes"}`: "enabled", `{"enabled": null}`: "enabled", `{"enabled": true, "share": 5}`: "share",
		`{"enabled": true, "percent": 101}`: "percent", `{"percent": -1}`: "percent", `{"percent": 0.5}`: "percent", `{"percent": "70%"}`: "percent",
	} {
		n.wantProblem(http.StatusUnprocessableEntity, put, body, field, field+": ")
	}
	for _, body := range []string{"", "true", "[]", "enabled=true", `{"enabled": true} x`} {
		n.wantProblem(http.StatusBadRequest, put, body, "", "JSON object")
	}
	n.want(http.StatusRequestEntityTooLarge, put, make([]byte, 5000))
	for _, method := range []string{"PUT ", "DELETE "} {
		n.wantProblem(http.StatusBadRequest, method+switchPath(oddRuleName)+"?dry_run=true", `{"enabled": true}`, "", "this request takes none")
	}
	n.wantProblem(http.StatusConflict, "PUT "+switchPath("sos"), `{"enabled": false}`, "", "an emergency rule cannot be switched")
	n.wantProblem(http.StatusConflict, "PUT "+switchPath("rule 4"), `{"enabled": false}`, "", "a name of its own")
	for _, method := range []string{"GET ", "PUT ", "DELETE "} {
		n.wantProblem(http.StatusNotFound, method+switchPath("barred"), "", "", `no rule is named "barred"`)
	}
	n.wantRule(inFile)

	for body, percent := range map[string]int{`{"enabled": true, "percent": 70}`: 70, `{"enabled": true}`: 100, `{"percent": 0}`: 0} {
		n.want(http.StatusOK, put, []byte(body))
		switched := inFile
		switched.Enabled, switched.Switched, switched.Percent = true, true, percent
		n.wantRule(switched)
	}
	n.wantRules("switched=true", 2, oddRuleName, "gone")
	n.wantRule(ruleRow{Name: "gone", Enabled: true, Percent: 5, Switched: true, Orphaned: true})
	for _, rule := range []string{"gone", oddRuleName, oddRuleName} {
		n.want(http.StatusNoContent, "DELETE "+switchPath(rule), nil)
	}
	n.wantRules("switched=true", 0)
	n.wantRule(inFile)

	db.Close()
	for _, method := range []string{"PUT ", "DELETE "} {
		n.want(http.StatusServiceUnavailable, method+switchPath(oddRuleName), []byte(`{"enabled": true}`))
	}
	n.wantRule(inFile)
}

func BenchmarkListRules(b *testing.B) {
	cfg := config.Default()
	for i := range 100_000 {
		cfg.Rules = append(cfg.Rules, config.Rule{Name: fmt.Sprint("subscriber ", i), Match: config.Match{Called: fmt.Sprintf("+813%08d", i)}, Reject: &config.Reject{}})
	}
	n := startNode(b, loadContract(b), setUp{rules: cfg})
	for _, query := range []string{"offset=99900", "q=%2B81300099999"} {
		b.Run(query, func(b *testing.B) {
			for b.Loop() {
				n.want(http.StatusOK, "GET /api/v1/rules?"+query, nil)
			}
		})
	}
}
