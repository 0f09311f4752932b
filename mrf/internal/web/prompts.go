package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
	"github.com/ims-mrf/mrf/prompts"
)

const (
	maxUploads      = 2
	maxUploadBytes  = 128 << 20
	maxAudioSeconds = 5 * 60 * 60 // two of the longest prompts, and room for others
)

type promptView struct {
	Name       string    `json:"name"`
	File       string    `json:"file"`
	Builtin    bool      `json:"builtin"`
	Format     string    `json:"format"`
	DurationMS int64     `json:"duration_ms"`
	PeakDB     *float64  `json:"peak_db,omitempty"`
	RMSDB      *float64  `json:"rms_db,omitempty"`
	Codecs     []string  `json:"codecs"`
	Warnings   []string  `json:"warnings"`
	Waveform   [64]uint8 `json:"waveform"`
	Unexamined bool      `json:"unexamined,omitempty"`
}

type refusedFile struct {
	File   string `json:"file"`
	Reason string `json:"reason"`
}

type promptPage struct {
	Prompts []promptView  `json:"prompts"`
	Total   int           `json:"total"`
	Next    string        `json:"next,omitempty"`
	Refused []refusedFile `json:"refused"`
}

func describePrompt(info prompts.Info) promptView {
	view := promptView{
		Name: info.Name, File: info.File, Builtin: info.File == "", Format: info.Format, DurationMS: info.Duration.Milliseconds(),
		Codecs: []string{}, Warnings: append([]string{}, info.Warnings...), Waveform: info.Waveform, Unexamined: info.Unexamined,
	}
	if !info.Unmeasured {
		view.PeakDB, view.RMSDB = new(tenths(info.Peak)), new(tenths(info.RMS))
	}
	for _, codec := range info.Codecs {
		view.Codecs = append(view.Codecs, codec.String())
	}
	return view
}

func (s *Server) listPrompts(w http.ResponseWriter, r *http.Request) {
	p := httpapi.Params{Values: r.URL.Query()}
	limit, after, builtin := p.Limit(httpapi.MaxPageSize), p.Get("after"), p.Choice("builtin", "true", "false")
	if p.Mistake != "" {
		httpapi.Fail(w, http.StatusBadRequest, p.Mistake)
		return
	}
	text := strings.ToLower(norm.NFC.String(p.Get("q")))
	page := promptPage{Prompts: []promptView{}, Refused: []refusedFile{}}
	var pace chore.Pace
	for _, prompt := range s.parts.Prompts.List() {
		pace.Yield()
		info := prompt.Info()
		if builtin != "" && builtin != strconv.FormatBool(info.File == "") || !strings.Contains(strings.ToLower(info.Name), text) {
			continue
		}
		switch page.Total++; {
		case info.Name <= after:
		case len(page.Prompts) < limit:
			page.Prompts = append(page.Prompts, describePrompt(info))
		default:
			page.Next = page.Prompts[limit-1].Name
		}
	}
	refused := s.parts.Prompts.Refused()
	for _, refusal := range refused[:min(len(refused), httpapi.MaxPageSize)] {
		page.Refused = append(page.Refused, refusedFile(refusal))
	}
	httpapi.Reply(w, http.StatusOK, page)
}

func (s *Server) playPrompt(w http.ResponseWriter, r *http.Request) {
	prompt, err := s.parts.Prompts.FindToPlay(prompts.Query{Name: r.PathValue("name")})
	if err != nil {
		httpapi.Fail(w, http.StatusNotFound, err.Error())
		return
	}
	httpapi.AllowTime(w, s.transferTime)
	seconds := min(int64(prompt.Info().Duration.Seconds())+1, maxAudioSeconds)
	if s.audio.Acquire(r.Context(), seconds) != nil {
		return // the client has gone
	}
	defer s.audio.Release(seconds)
	audio := heard(prompt)
	if len(audio.encoded) == 0 {
		httpapi.Fail(w, http.StatusConflict, "the prompt cannot be had in G.711, from which this audio is made")
		return
	}
	w.Header().Set("Content-Type", "audio/wav")
	http.ServeContent(w, r, "", time.Time{}, audio.wav())
}

func (s *Server) putPrompt(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength > maxUploadBytes {
		s.failEdit(w, r, &http.MaxBytesError{Limit: maxUploadBytes})
		return
	}
	select {
	case s.uploads <- struct{}{}:
		defer func() { <-s.uploads }()
	default:
		w.Header().Set("Retry-After", "1")
		httpapi.Fail(w, http.StatusTooManyRequests, fmt.Sprintf("%d uploads are already under way", maxUploads))
		return
	}
	httpapi.AllowTime(w, s.transferTime)
	ctx, cancel := context.WithTimeout(r.Context(), s.transferTime)
	defer cancel()
	prompt, replaced, err := s.parts.Prompts.Put(ctx, r.PathValue("name"), http.MaxBytesReader(w, r.Body, maxUploadBytes))
	if err != nil {
		s.failEdit(w, r, err)
		return
	}
	view, code := describePrompt(prompt.Info()), http.StatusCreated
	if replaced {
		code = http.StatusOK
	}
	s.parts.Log.Info("prompt uploaded through the API", "file", view.File, "client", r.RemoteAddr)
	httpapi.Reply(w, code, view)
}

func (s *Server) removePrompt(w http.ResponseWriter, r *http.Request) {
	if err := s.parts.Prompts.Remove(r.Context(), r.PathValue("name")); err != nil {
		s.failEdit(w, r, err)
		return
	}
	s.parts.Log.Info("prompt removed through the API", "name", r.PathValue("name"), "client", r.RemoteAddr)
	w.WriteHeader(http.StatusNoContent)
}

func (s *Server) failEdit(w http.ResponseWriter, r *http.Request, err error) {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case tooLarge:
		httpapi.Fail(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("the file is larger than the limit of %d MiB", maxUploadBytes>>20))
	case errors.Is(err, fs.ErrInvalid):
		httpapi.Fail(w, http.StatusBadRequest, err.Error())
	case errors.Is(err, fs.ErrPermission):
		httpapi.Fail(w, http.StatusConflict, err.Error())
	case errors.Is(err, prompts.ErrNotFound):
		httpapi.Fail(w, http.StatusNotFound, err.Error())
	case errors.Is(err, prompts.ErrUnavailable):
		httpapi.Fail(w, http.StatusUnprocessableEntity, err.Error())
	case errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded):
		httpapi.Fail(w, http.StatusRequestTimeout, fmt.Sprintf("the upload took longer than the limit of %v", s.transferTime))
	case errors.Is(err, io.ErrUnexpectedEOF) || r.Context().Err() != nil:
		httpapi.Fail(w, http.StatusBadRequest, "the request was broken off")
	default:
		s.parts.Log.Error("prompt folder cannot be changed", "name", r.PathValue("name"), "reason", err)
		httpapi.Fail(w, http.StatusInternalServerError, err.Error())
	}
}
