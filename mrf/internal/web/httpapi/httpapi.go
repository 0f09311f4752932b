// Package httpapi is what the handlers of the HTTP API share, so that all read and reply alike.
package httpapi

import (
	"encoding/json"
	"net/http"
	"time"
)

// What a client has for one request, unless its handler says otherwise with AllowTime.
const (
	ReadTime  = 10 * time.Second
	WriteTime = 30 * time.Second
)

// Route is one operation of openapi.yaml.
type Route struct {
	// Pattern is as for an [http.ServeMux], with its method.
	Pattern string
	Handler http.HandlerFunc
}

// Problem is the body of a failed request.
type Problem struct {
	Error string `json:"error"`
	// Field is the part of the request's body that is wrong, such as forward[0].to.
	Field string `json:"field,omitempty"`
}

// Reply sends body as JSON.
func Reply[T any](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}

// Fail sends a Problem.
func Fail(w http.ResponseWriter, code int, text string) { Reply(w, code, Problem{Error: text}) }

// FailForNow sends a Problem that may pass by itself.
func FailForNow(w http.ResponseWriter, code int, text string) {
	w.Header().Set("Retry-After", "5")
	Fail(w, code, text)
}

// AllowTime replaces the server's time limits for one request.
func AllowTime(w http.ResponseWriter, d time.Duration) {
	// These fail only if the client has gone.
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(d))
	_ = control.SetWriteDeadline(time.Now().Add(d + WriteTime))
}
