package subscriberapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/mrf/internal/subscribercsv"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

// saved is the reply to a change.
type saved struct {
	store.Subscriber
	Warnings []string `json:"warnings"`
}

func (a *api) withNumber(handler func(http.ResponseWriter, *http.Request, subscriber.Number)) http.HandlerFunc {
	return a.withStore(func(w http.ResponseWriter, r *http.Request) {
		text := r.PathValue("number")
		number, err := subscriber.ParseNumber(restorePlus(text), checkerOf(a.Config()).Numbers)
		if err != nil {
			httpapi.Reply(w, http.StatusBadRequest, httpapi.Problem{Error: fmt.Sprintf("number: got %.80q, expected %v", text, err), Field: "number"})
			return
		}
		handler(w, r, number)
	})
}

func (a *api) show(w http.ResponseWriter, r *http.Request, number subscriber.Number) {
	profile, err := a.Store.Profile(r.Context(), number)
	if err != nil {
		a.failFor(w, r, number, err)
		return
	}
	locate(w, number)
	httpapi.Reply(w, http.StatusOK, profile)
}

func (a *api) put(w http.ResponseWriter, r *http.Request, number subscriber.Number) {
	body, ok := httpapi.ReadJSON(w, r, subscriber.MaxJSON)
	if !ok {
		return
	}
	profile, err := checkerOf(a.Config()).Parse(body)
	if err != nil {
		refuse(w, err)
		return
	}
	created, err := a.Store.PutProfile(r.Context(), number, profile)
	if err != nil {
		a.fail(w, r, err)
		return
	}
	a.confirm(w, r, store.Subscriber{Number: number, Profile: profile}, created)
}

// patch changes what a row with these columns would.
func (a *api) patch(w http.ResponseWriter, r *http.Request, number subscriber.Number) {
	body, ok := httpapi.ReadJSON(w, r, subscriber.MaxJSON)
	if !ok {
		return
	}
	var texts map[string]string
	if err := json.Unmarshal(body, &texts); err != nil || len(texts) == 0 {
		httpapi.Fail(w, http.StatusBadRequest, `the body must be a JSON object of strings, such as {"ringback": "songs/a", "forward_busy": ""}`)
		return
	}
	change, err := subscribercsv.ParseChange(texts, checkerOf(a.Config()))
	if err != nil {
		refuse(w, err)
		return
	}
	profile, created, err := a.Store.UpdateProfile(r.Context(), number, func(old subscriber.Profile) (subscriber.Profile, error) {
		profile, _, err := change.Apply(old)
		return profile, err
	})
	if _, isField := errors.AsType[*subscriber.FieldError](err); isField {
		refuse(w, err)
	} else if err != nil {
		a.fail(w, r, err)
	} else {
		a.confirm(w, r, store.Subscriber{Number: number, Profile: profile}, created)
	}
}

func (a *api) remove(w http.ResponseWriter, r *http.Request, number subscriber.Number) {
	if err := a.Store.DeleteProfile(r.Context(), number); err != nil {
		a.failFor(w, r, number, err)
		return
	}
	a.Changed(number, nil)
	a.Log.Debug("subscriber deleted through the API", "number", number, "client", r.RemoteAddr)
	w.WriteHeader(http.StatusNoContent)
}

// confirm logs at the debug level, since a provisioning system makes a thousand changes a second.
func (a *api) confirm(w http.ResponseWriter, r *http.Request, s store.Subscriber, created bool) {
	a.Changed(s.Number, &s.Profile)
	a.Log.Debug("subscriber changed through the API", "number", s.Number, "client", r.RemoteAddr)
	reply, code := saved{s, []string{}}, http.StatusOK
	if created {
		code = http.StatusCreated
	}
	for warning := range a.newTuneCheck().warnings(s.Profile) {
		reply.Warnings = append(reply.Warnings, warning)
	}
	locate(w, s.Number)
	httpapi.Reply(w, code, reply)
}

func locate(w http.ResponseWriter, number subscriber.Number) {
	w.Header().Set("Content-Location", "/api/v1/subscribers/"+string(number))
}

// refuse answers for a body that is no profile.
func refuse(w http.ResponseWriter, err error) {
	if field, ok := errors.AsType[*subscriber.FieldError](err); ok {
		httpapi.Reply(w, http.StatusUnprocessableEntity, httpapi.Problem{Error: err.Error(), Field: field.Field})
		return
	}
	httpapi.Fail(w, http.StatusBadRequest, err.Error())
}

func (a *api) failFor(w http.ResponseWriter, r *http.Request, number subscriber.Number, err error) {
	if errors.Is(err, store.ErrNotFound) {
		httpapi.Fail(w, http.StatusNotFound, string(number)+" has no profile")
		return
	}
	a.fail(w, r, err)
}
