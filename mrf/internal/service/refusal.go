package service

import (
	"errors"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// refusal is why a call cannot be served, for the log and for the caller.
type refusal struct {
	outcome Outcome
	reply   sipmsg.Reply
}

func badRequest(why string) *refusal {
	return &refusal{BadRequest, sipmsg.Refusal(sipmsg.BadRequest, why)}
}

func needs100rel(why string) *refusal {
	r := &refusal{NoSession, sipmsg.Refusal(sipmsg.ExtensionRequired, why)}
	r.reply.Headers.Add("Require", "100rel")
	return r
}

// noRoute is a 404 with a release cause.
func noRoute(why string, cause ims.Q850) *refusal {
	r := &refusal{NoRoute, sipmsg.Refusal(sipmsg.NotFound, why)}
	r.reply.Headers = append(r.reply.Headers, cause.Reason()...)
	return r
}

func (r *refusal) withPhrase(phrase string) *refusal {
	r.reply.Phrase = phrase
	return r
}

// promptRefusal has the statuses and phrases of RFC 4240 section 3.
func promptRefusal(err error) *refusal {
	status, phrase := sipmsg.BadRequest, "Announcement content could not be retrieved"
	if errors.Is(err, prompts.ErrNotFound) {
		status, phrase = sipmsg.NotFound, "Announcement content not found"
	}
	return (&refusal{NoPrompt, sipmsg.Refusal(status, err.Error())}).withPhrase(phrase)
}

// mediaRefusal explains an error of the player.
func mediaRefusal(err error) *refusal {
	if mismatch, ok := errors.AsType[*sdp.Mismatch](err); ok {
		warning := sipmsg.Headers{sipmsg.Warning(mismatch.WarnCode, mismatch.Text)}
		return &refusal{NoSession, sipmsg.Reply{Status: sipmsg.NotAcceptableHere, Content: sipmsg.Content{Headers: warning}}}
	}
	switch {
	case errors.Is(err, media.ErrMalformed):
		return &refusal{NoSession, sipmsg.Refusal(sipmsg.BadRequest, err.Error())}
	case errors.Is(err, media.ErrUnmeetable):
		return &refusal{NoBearer, sipmsg.Refusal(sipmsg.PreconditionFailure, err.Error())}
	case errors.Is(err, rtpengine.ErrNoPorts):
		return &refusal{NoPorts, unavailable(err.Error(), 1)}
	}
	return &refusal{InternalError, sipmsg.Refusal(sipmsg.ServerError, err.Error())}
}
