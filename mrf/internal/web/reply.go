package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
)

const maxPageSize = 1000

// problem is the body of every failed API request.
type problem struct {
	Error string `json:"error"`
}

func writeJSON[T callinfo.Page | callinfo.Detail | status | promptPage | promptView | problem](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}

func fail(w http.ResponseWriter, code int, text string) { writeJSON(w, code, problem{text}) }

// explainMisses gives the mux's own 404 and 405 the form of every other error.
func explainMisses(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern == "" {
			w = missWriter{w}
		}
		mux.ServeHTTP(w, r)
	})
}

type missWriter struct{ http.ResponseWriter }

func (w missWriter) Write(text []byte) (int, error) { return len(text), nil }

func (w missWriter) WriteHeader(code int) {
	fail(w.ResponseWriter, code, "there is no such operation; /api/v1/openapi.yaml lists them")
}

// allowTime replaces the server's time limits for one request.
func allowTime(w http.ResponseWriter, d time.Duration) {
	// These fail only if the client has gone.
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(d))
	_ = control.SetWriteDeadline(time.Now().Add(d + writeTime))
}

// params reads a query string, and keeps a mistake if it finds any.
type params struct {
	url.Values
	mistake string
}

func (p *params) number(name string, fallback, least, most uint64) uint64 {
	if p.Get(name) == "" {
		return fallback
	}
	n, err := strconv.ParseUint(p.Get(name), 10, 64)
	if err != nil || n < least || n > most {
		p.mistake = fmt.Sprintf("%s must be a number from %d to %d", name, least, most)
	}
	return n
}

func (p *params) limit(fallback uint64) int { return int(p.number("limit", fallback, 1, maxPageSize)) }

// choice returns one of the words, or "" if none was given.
func (p *params) choice(name string, words ...string) string {
	word := p.Get(name)
	if word != "" && !slices.Contains(words, word) {
		p.mistake = name + " must be " + strings.Join(words, " or ")
	}
	return word
}
