package route

import (
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// A proxy finds a loop by a hash in its Via (RFC 3261 section 16.6, step 8). No Via crosses a
// back-to-back call, so ours ends the onward Call-ID, after those of the call's earlier passes.
// It needs no state, and so holds across the nodes of a cluster.
const (
	passesPrefix = "-pass-"
	maxPasses    = 6
)

type passHash = [crc32.Size]byte

// checkLoop refuses a plan that an earlier pass of the same call has carried out. A pass that
// differs from each of them is a spiral.
func (t *Table) checkLoop(req *Request, plan *Plan) {
	earlier, this := passesIn(req.Headers.Get("Call-ID")), t.hashOf(req, plan)
	for pass := range slices.Chunk(earlier, len(this)) {
		if passHash(pass) == this {
			plan.Refusal = leadsHere("the call has come back to this server, and would go the same way again")
		}
	}
	passes := slices.Concat(earlier, this[:])
	plan.CallIDSuffix = passesPrefix + hex.EncodeToString(passes[max(0, len(passes)-maxPasses*len(this)):])
}

// IsLaterPass reports whether an INVITE has the Call-ID of an onward leg of ours.
func IsLaterPass(callID string) bool { return len(passesIn(callID)) > 0 }

func passesIn(callID string) []byte {
	_, text, _ := strings.Cut(callID, passesPrefix)
	if passes, err := hex.DecodeString(text); err == nil && len(passes)%crc32.Size == 0 {
		return passes
	}
	return nil
}

// clusterOf is what the nodes of a cluster have in common, and two servers in a row have not.
func clusterOf(cfg *config.Config) string {
	settings := []string{cfg.SIP.Domain, cfg.SIP.NextHop}
	var pace chore.Pace
	for i := range cfg.Rules {
		pace.Yield()
		if emergency := cfg.Rules[i].Emergency; emergency != nil {
			settings = append(settings, emergency.Domain)
		}
	}
	return fmt.Sprint(crc32.ChecksumIEEE([]byte(strings.Join(settings, "\n"))))
}

// hashOf covers what a plan does, and what an S-CSCF says to tell one invocation from another.
func (t *Table) hashOf(req *Request, plan *Plan) passHash {
	text := make([]byte, 0, 512)
	add := func(fields ...string) {
		for _, field := range fields {
			text = append(append(text, field...), '\n')
		}
	}
	add(t.cluster, plan.Service, req.Headers.Get(ims.ServedUserHeader))
	// An emergency call comes back with its answering point among the Routes, and needs no rule then.
	if plan.Service != EmergencyService {
		add(plan.RuleName(), req.ownRoute().User, string(req.ownRoute().Params))
	}
	addWay := func(to *Destination) {
		add(to.Target.String())
		add(to.Routes...)
		if to.AnsweringPoint.Host != "" {
			add(sipmsg.Address{URI: to.AnsweringPoint}.String())
		}
	}
	if plan.Onward != nil {
		addWay(plan.Onward)
	}
	for _, retarget := range plan.Retargets {
		addWay(retarget.Way)
	}
	sum := crc32.ChecksumIEEE(text)
	return passHash{byte(sum >> 24), byte(sum >> 16), byte(sum >> 8), byte(sum)}
}

func leadsHere(why string) *refusal.Error {
	return refusal.New(callinfo.Loop, sipmsg.LoopDetected, why)
}
