package httpapi

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"unicode/utf8"
)

// ReadJSON returns the text of a small body, whatever its Content-Type: curl -d calls JSON a form.
// If it cannot, it has sent 400, 408 or 413.
func ReadJSON(w http.ResponseWriter, r *http.Request, limit int64) (text []byte, ok bool) {
	text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	switch {
	case err != nil:
		FailBody(w, err)
		return nil, false
	case !utf8.Valid(text): // encoding/json would store U+FFFD
		Fail(w, http.StatusBadRequest, "the body must be JSON in UTF-8")
		return nil, false
	}
	return bytes.TrimPrefix(text, []byte("\uFEFF")), true // RFC 8259 section 8.1
}

// FailBody answers a request whose body could not be read.
func FailBody(w http.ResponseWriter, err error) {
	switch tooLarge, isTooLarge := errors.AsType[*http.MaxBytesError](err); {
	case isTooLarge:
		Fail(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than the limit of %d bytes", tooLarge.Limit))
	case errors.Is(err, os.ErrDeadlineExceeded):
		Fail(w, http.StatusRequestTimeout, "the body took too long to arrive")
	default:
		Fail(w, http.StatusBadRequest, "the request was broken off")
	}
}
