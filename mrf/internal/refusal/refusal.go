// Package refusal is the error that says why a call cannot be served.
package refusal

import (
	"fmt"

	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Error has the reason twice: for the record, and for the caller.
type Error struct {
	Outcome callinfo.Outcome
	Reply   sipmsg.Reply
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s: %d %s", e.Outcome, e.Reply.Status, e.Warning())
}

// Warning is the header that gives the reason in words, if there is one.
func (e *Error) Warning() string { return e.Reply.Headers.Get("Warning") }

// New gives the reason in a Warning header.
func New(outcome callinfo.Outcome, status sipmsg.Status, why string) *Error {
	return &Error{outcome, sipmsg.Refusal(status, why)}
}

// With refuses by a response that is ready made.
func With(outcome callinfo.Outcome, reply sipmsg.Reply) *Error { return &Error{outcome, reply} }

// BadRequest is for a mistake in a service's URI.
func BadRequest(why string) *Error { return New(callinfo.BadRequest, sipmsg.BadRequest, why) }

// NoRoute is a 404 for a call that has no way onward.
func NoRoute(why string, cause ims.Q850) *Error {
	return New(callinfo.NoRoute, sipmsg.NotFound, why).WithCause(cause)
}

// WithCause adds a Reason header.
func (e *Error) WithCause(cause ims.Q850) *Error {
	e.Reply.Headers = append(e.Reply.Headers, cause.Reason()...)
	return e
}

// WithPhrase replaces the status's usual phrase.
func (e *Error) WithPhrase(phrase string) *Error {
	e.Reply.Phrase = phrase
	return e
}
