package subscriberapi

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscribercsv"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

const maxExports = 2

// export sends nothing until the file is whole. A failure of the store then has a status of its own, and
// Content-Length shows a download that was cut, also through a proxy.
func (a *api) export(w http.ResponseWriter, r *http.Request, prefixes []string) {
	select {
	case a.exports <- struct{}{}:
		defer func() { <-a.exports }()
	default:
		httpapi.FailForNow(w, http.StatusTooManyRequests, fmt.Sprintf("%d exports are already under way", maxExports))
		return
	}
	httpapi.AllowTime(w, transferTime)
	file, err := newSpool(a.Config().State.Dir)
	if err != nil {
		a.fail(w, r, err)
		return
	}
	defer file.Close()
	rows, err := a.writeCSV(r.Context(), file, prefixes)
	var size int64
	if err == nil {
		size, err = file.rewind()
	}
	if err != nil {
		a.fail(w, r, err)
		return
	}
	a.Log.Info("subscribers exported through the API", "rows", rows, "client", r.RemoteAddr)
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="subscribers.csv"`)
	w.Header().Set("Content-Length", strconv.FormatInt(size, 10))
	_, _ = io.Copy(w, file) // the client sees that it has less than the length
}

func (a *api) writeCSV(ctx context.Context, to io.Writer, prefixes []string) (rows int, err error) {
	writer, err := subscribercsv.NewWriter(to)
	if err != nil {
		return 0, err
	}
	err = a.Store.Export(ctx, func(s store.Subscriber) error {
		if !slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(string(s.Number), prefix) }) {
			return nil
		}
		rows++
		return writer.Write(s.Number, s.Profile)
	})
	if err != nil {
		return 0, err
	}
	return rows, writer.Flush()
}
