package switchboard_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	crossingUnknown = "X-Unknown: a;b=\"c, d\""
	crossingISUP    = "\x01\x00\r\n\xff\x0a"
)

var (
	crossingSecretNames = []string{"P-Asserted-Identity", "P-Charging-Vector", "P-Charge-Info", "P-Access-Network-Info", "P-Served-User"}
	crossingSecrets     = with(crossingUnknown, "P-Asserted-Identity: <tel:+81333333333>", "P-Charging-Vector: icid-value=secret",
		"P-Charge-Info: <tel:+81333333333>", "P-Access-Network-Info: IEEE-802.3ah", "P-Served-User: <"+trunkB+">")
)

// crossingCargo is an unknown header and a binary body, beside the peer's SDP if there is a peer.
func crossingCargo(peer *siptest.Peer) siptest.Option {
	body := siptest.Body("application/isup;version=ttc", crossingISUP)
	if peer != nil {
		body = siptest.Body("multipart/mixed;boundary=b", "--b\r\nContent-Type: application/sdp\r\n\r\n"+peer.Description(peer.RTP)+
			"\r\n--b\r\nContent-Type: application/isup;version=ttc\r\n\r\n"+crossingISUP+"\r\n--b--\r\n")
	}
	return func(m *sipmsg.Message) {
		body(m)
		with(crossingUnknown)(m)
	}
}

func (s trunk) wantCargo(m *siptest.Message) *siptest.Message {
	s.T.Helper()
	body, err := m.Content()
	if err != nil || len(body.Other) != 1 || string(body.Other[0].Data) != crossingISUP || body.Other[0].Headers.Get("Content-Type") != "application/isup;version=ttc" {
		s.T.Errorf("%v lacks the ISUP body (%v): %q", m, err, m.Body)
	}
	return m.Want(crossingUnknown)
}

func TestCrossingOfUnknownContent(t *testing.T) {
	t.Parallel()
	for _, model := range []config.Model{config.Forking, config.Gateway} {
		start := func(s trunk) (*siptest.Request, *siptest.Message) {
			s.forward(config.Always).Model = model
			invite := s.call(trunkB, crossingCargo(s.alice))
			onward := s.wantCargo(s.hop.Expect("INVITE")).WantSDP("c=IN IP4 " + s.alice.RTP.Addr().String())
			onward.Respond(180, crossingCargo(nil))
			s.wantCargo(invite.Expect(180))
			return invite, onward
		}
		for _, ender := range []string{"caller", "callee"} {
			trunkRun(t, string(model)+" BYE from the "+ender, func(s trunk) {
				invite, onward := start(s)
				to := onward.Respond(200, crossingCargo(s.hop))
				to.Expect("ACK")
				from := s.wantCargo(invite.Expect(200)).WantSDP("c=IN IP4 " + s.hop.RTP.Addr().String()).Ack()
				if ender == "callee" {
					from, to = to, from
				}
				info := from.Send("INFO", crossingCargo(nil))
				s.wantCargo(to.Expect("INFO")).Respond(200, crossingCargo(nil))
				s.wantCargo(info.Expect(200))
				from.HangUp(crossingCargo(nil), with("Reason: Q.850;cause=16"))
				s.wantCargo(to.Expect("BYE")).Want("Reason: Q.850;cause=16").Respond(200)
			})
		}
		trunkRun(t, string(model)+" failure", func(s trunk) {
			invite, onward := start(s)
			s.fail(onward, 486, crossingCargo(nil))
			s.wantCargo(invite.Expect(486))
		})
		trunkRun(t, string(model)+" CANCEL", func(s trunk) {
			invite, onward := start(s)
			invite.Cancel(with(crossingUnknown, "Reason: Q.850;cause=31")).Expect(200)
			invite.Expect(487)
			s.hop.Expect("CANCEL").Want(crossingUnknown, "Reason: Q.850;cause=31").Respond(200)
			s.fail(onward, 487)
		})
	}
}

// wantNoSecrets checks all that a peer has received.
func (s trunk) wantNoSecrets(peer *siptest.Peer) {
	s.T.Helper()
	for _, m := range peer.Received() {
		m.WantNo(crossingSecretNames...)
		if strings.Contains(string(m.Marshal()), "311111111") {
			s.T.Errorf("B is revealed in:\n%s", m.Marshal())
		}
	}
}

func TestCrossingToAStranger(t *testing.T) {
	t.Parallel()
	start := func(s trunk) (*siptest.Request, *siptest.Message) {
		target := s.stranger.URI("carol")
		s.forward(config.Always).To = target
		invite := s.call(trunkB, crossingSecrets, with("To: <"+trunkB+">", "Diversion: <sip:x@a.test>;reason=user-busy"))
		onward := s.onward(s.stranger, target+";cause=302").Want(crossingUnknown, "To: <"+target+">",
			diversionHistory("<sip:x@a.test>;index=1", "<sip:anonymous@anonymous.invalid;cause=486>;index=1.1;mp=1", "<"+target+";cause=302>;index=1.1.1;mp=1.1"))
		onward.Respond(180, crossingSecrets)
		invite.Expect(180).Want(crossingUnknown, "P-Charging-Vector: icid-value=secret;term-ioi=home.test").WantNo("P-Asserted-Identity", "P-Charge-Info")
		return invite, onward
	}
	for _, ender := range []string{"caller", "callee"} {
		trunkRun(t, "BYE from the "+ender, func(s trunk) {
			invite, onward := start(s)
			to := onward.Respond(200, s.stranger.SDP(), crossingSecrets)
			to.Expect("ACK")
			from := invite.Expect(200).WantNo("P-Asserted-Identity").Ack(crossingSecrets)
			sender, receiver := s.alice, s.stranger
			if ender == "callee" {
				from, to, sender, receiver = to, from, receiver, sender
			}
			info := from.Send("INFO", crossingSecrets)
			to.Expect("INFO").Want(crossingUnknown).WantNo(crossingSecretNames...).Respond(200, crossingSecrets)
			info.Expect(200).Want(crossingUnknown).WantNo(crossingSecretNames...)
			hold := from.Send("INVITE", sender.SDP("a=sendonly"), crossingSecrets)
			to.Expect("INVITE").WantNo(crossingSecretNames...).Respond(200, receiver.SDP("a=recvonly"), crossingSecrets)
			hold.Expect(200).WantNo("P-Asserted-Identity").Ack(crossingSecrets)
			to.Expect("ACK").WantNo(crossingSecretNames...)
			from.HangUp(crossingSecrets)
			to.Expect("BYE").Want(crossingUnknown).WantNo(crossingSecretNames...).Respond(200)
			s.wantNoSecrets(s.stranger)
		})
	}
	trunkRun(t, "CANCEL", func(s trunk) {
		invite, onward := start(s)
		invite.Cancel(crossingSecrets).Expect(200)
		invite.Expect(487)
		s.stranger.Expect("CANCEL").Want(crossingUnknown).Respond(200)
		s.fail(onward, 487)
		s.wantNoSecrets(s.stranger)
	})
	for privacy, identity := range map[string]string{"none": "<tel:+81333333333>", "id": "", "none;id": ""} {
		trunkRun(t, "Privacy "+privacy, func(s trunk) {
			s.forward(config.Always).To = s.stranger.URI("carol")
			invite := s.call(trunkB, crossingSecrets, with("Privacy: "+privacy))
			onward := s.stranger.Expect("INVITE").WantNo(crossingSecretNames[1:]...)
			if got := onward.Header("P-Asserted-Identity"); got != identity {
				s.T.Errorf("the identity is %q, want %q", got, identity)
			}
			s.fail(onward, 603, crossingSecrets, with("Privacy: none"))
			invite.Expect(603).WantNo("P-Asserted-Identity")
		})
	}
	trunkRun(t, "behind a trusted proxy that leaves the path", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB, crossingSecrets)
		s.hop.Expect("INVITE").Respond(200, s.stranger.SDP(), with("Contact: <"+s.stranger.URI("carol")+">"))
		s.stranger.Expect("ACK")
		a := invite.Expect(200).Ack()
		info := a.Send("INFO", crossingSecrets)
		s.stranger.Expect("INFO").Respond(200, crossingSecrets)
		info.Expect(200).WantNo(crossingSecretNames...)
		a.HangUp(crossingSecrets)
		s.stranger.Expect("BYE").Respond(200)
		s.wantNoSecrets(s.stranger)
	})
	trunkRun(t, "a ringback server", func(s trunk) {
		rule := s.forward(config.Always)
		rule.Guidance, rule.RingbackServer = "hello", s.stranger.URI("rbt")
		invite := s.call(trunkB, crossingSecrets, with("To: <"+trunkB+">"))
		invite.Expect(183)
		onward := s.hop.Expect("INVITE")
		onward.Respond(180)
		toServer := s.onward(s.stranger, rule.RingbackServer)
		toServer.Respond(180, s.stranger.SDP(), with("P-Early-Media: sendonly"), crossingSecrets)
		for _, m := range s.alice.Drain() {
			m.WantNo("P-Asserted-Identity", "X-Unknown")
		}
		s.decline(invite, onward)
		s.stranger.Expect("CANCEL").Respond(200)
		s.fail(toServer, 487)
		s.wantNoSecrets(s.stranger)
	})
}
