package httpapi

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
)

// ReadBody returns a small body, whatever its Content-Type: curl -d calls JSON a form.
// If it cannot, it has sent 400, 408 or 413.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) (body []byte, ok bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if err != nil {
		FailBody(w, err)
	}
	return body, err == nil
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
