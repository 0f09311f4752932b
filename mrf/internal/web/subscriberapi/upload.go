package subscriberapi

import (
	"errors"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sheet"
	"github.com/ims-mrf/mrf/mrf/internal/subscribercsv"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

const (
	maxFileBytes = 1 << 30
	// transferTime is for sending a file, up or down, and again for importing it.
	transferTime = 30 * time.Minute
	// stallTime frees the node's one import from a client that has fallen silent.
	stallTime = time.Minute
)

func (a *api) importFile(w http.ResponseWriter, r *http.Request) {
	p := httpapi.ExactParams(r, "dry_run", "encoding")
	dryRun, encoding := p.Flag("dry_run"), encodingParam(&p)
	mediaType, mediaParams, _ := mime.ParseMediaType(r.Header.Get("Content-Type")) // any will do, and none
	switch {
	case p.Mistake != "":
		httpapi.Fail(w, http.StatusBadRequest, p.Mistake)
		return
	case strings.HasPrefix(mediaType, "multipart/"):
		httpapi.Fail(w, http.StatusBadRequest, "send the file itself as the body, and not in a form: curl --data-binary @FILE")
		return
	case r.ContentLength > maxFileBytes:
		httpapi.FailBody(w, &http.MaxBytesError{Limit: maxFileBytes})
		return
	case !a.progress.begin(max(r.ContentLength, 0)):
		httpapi.FailForNow(w, http.StatusTooManyRequests, "an import is already under way on this node; GET /api/v1/import shows how far it is")
		return
	}
	defer a.progress.end()
	cfg := a.Config()
	file, err := newSpool(cfg.State.Dir)
	if err != nil {
		a.fail(w, r, err)
		return
	}
	defer file.Close()
	_, err = io.Copy(file, &upload{w, http.MaxBytesReader(w, r.Body, maxFileBytes), &a.progress, time.Now().Add(transferTime)})
	if _, isOfDisk := errors.AsType[*fs.PathError](err); isOfDisk {
		a.fail(w, r, err)
		return
	} else if err != nil {
		httpapi.FailBody(w, err)
		return
	}
	httpapi.AllowTime(w, transferTime)
	job := importJob{api: a, file: subscribercsv.File{Content: file, Encoding: encoding, Charset: mediaParams["charset"], Checker: checkerOf(cfg)}}
	result, err := job.run(r.Context(), dryRun)
	a.answerImport(w, r, result, err)
}

func encodingParam(p *httpapi.Params) *sheet.Encoding {
	if p.Get("encoding") == "" {
		return nil
	}
	named, err := sheet.EncodingNamed(p.Get("encoding"))
	if err != nil {
		p.Mistake = "encoding: " + err.Error()
	}
	return &named
}

func (a *api) answerImport(w http.ResponseWriter, r *http.Request, result report, err error) {
	switch {
	case err != nil:
		a.Log.Warn("an import of subscribers broke off", "reason", err, "client", r.RemoteAddr)
		httpapi.FailForNow(w, http.StatusServiceUnavailable, err.Error())
	case result.ProblemCount > 0:
		httpapi.Reply(w, http.StatusUnprocessableEntity, result)
	default:
		if !result.DryRun {
			a.Log.Info("subscribers imported through the API", "rows", result.Rows, "added", result.Added, "changed", result.Changed, "client", r.RemoteAddr)
		}
		httpapi.Reply(w, http.StatusOK, result)
	}
}

// upload is a request's body, which may come slowly but must not stop.
type upload struct {
	reply    http.ResponseWriter
	body     io.Reader
	progress *progress
	deadline time.Time
}

func (u *upload) Read(p []byte) (int, error) {
	httpapi.AllowTime(u.reply, min(stallTime, time.Until(u.deadline)))
	n, err := u.body.Read(p)
	u.progress.update(func(now *position) { now.Bytes += int64(n) })
	return n, err
}
