package earlymedia

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// forking gives each source an early dialog of its own, as if a proxy had forked the INVITE.
type forking struct {
	incoming
	open []*splice.Party
}

func (f *forking) dialogs() []*splice.Party { return f.open }

func (f *forking) dialogFor(source *splice.Party) *splice.Party {
	own := func(d *splice.Party) bool { return d.Dialog.IsEarly() && source != nil && d.Peer() == source }
	unused := func(d *splice.Party) bool {
		return d.Dialog.IsEarly() && d.Peer() == nil && d.DescriptionSource() == nil
	}
	for _, fits := range [...]func(*splice.Party) bool{own, unused} {
		if i := slices.IndexFunc(f.open, fits); i >= 0 {
			return f.open[i]
		}
	}
	dialog := f.newDialog()
	f.open = append(f.open, dialog)
	return dialog
}

func (f *forking) canReach(*splice.Party) bool { return f.takesEarlyMedia() }

func (*forking) hasDialogForEach() bool { return true }

func (*forking) joinsUnheard(*splice.Party) bool { return true }

// terminate sends 199, if the caller supports that (RFC 6228 section 5).
func (f *forking) terminate(dialog *splice.Party) bool {
	if !f.in.Request.Headers.Lists("Supported", ims.Option199) {
		return false
	}
	f.in.Progress(dialog.Dialog, sipmsg.ReplyWith(sipmsg.EarlyDialogTerminated, ims.SIPReason(sipmsg.RequestTerminated)...))
	dialog.Leave()
	f.open = slices.DeleteFunc(f.open, func(d *splice.Party) bool { return d == dialog })
	return true
}
