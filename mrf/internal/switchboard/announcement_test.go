package switchboard_test

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func TestAnnouncementPlaysAfterTheAckAndEndsWithBye(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("annc", ";play=hello")
		ok := invite.Expect(200).WantSDP("m=audio 20000 RTP/AVP 0 101", "c=IN IP4 127.0.0.1", "a=sendrecv").
			WantIn("Allow", "UPDATE").WantIn("Contact", s.server.Addr.String()).WantNo("P-Early-Media")
		s.Until(300 * time.Millisecond)
		ok.Ack().Expect("BYE").WantAt(1.48).Want("Reason: Q.850;cause=16").Respond(200)
		s.wantHeard("hello 300ms-1.3s")
		if from := s.Media.Heard(s.alice.RTP)[0].From; from != ok.RTP() {
			s.T.Errorf("the audio came from %v, and the SDP names %v", from, ok.RTP())
		}
		s.server.Log.WantEnded(invite, "reason=completed", "status=200", "service=annc", "prompts=hello", "codec=PCMU", "packets=50")
	})
}

func TestAnnouncementParameters(t *testing.T) {
	t.Parallel()
	for params, heard := range map[string][]string{
		";play=hello;repeat=3":                         {"hello 0s-3s"},
		";play=hello;repeat=0":                         {"hello 0s-1s"},
		";play=hello;repeat=2;delay=500":               {"hello 0s-1s", "silence 1s-1.5s", "hello 1.5s-2.5s"},
		";play=hello;delay=500":                        {"hello 0s-1s"},
		";play=notice;duration=700":                    {"notice 0s-700ms"},
		";play=hello;duration=5000":                    {"hello 0s-1s"},
		";play=hello;duration=0":                       {"hello 0s-1s"},
		";play=hello;repeat=forever;duration=9500":     {"hello 0s-9.5s"},
		";play=hello;repeat=9;delay=500;duration=1200": {"hello 0s-1s", "silence 1s-1.2s"},
		";play=hello;locale=ja_JP":                     {"ja/hello 0s-1.5s"},
		";play=hello;locale=fr_CA":                     {"hello 0s-1s"},
		";play=hello;content-type=audio/basic":         {"hello 0s-1s"},
		";play=hello;param1=42;param9=abc":             {"hello 0s-1s"},
		";play=hello;colour=blue;flag":                 {"hello 0s-1s"},
		";play=hello;early=no;final=486":               {"hello 0s-1s"},
		";REPEAT=2;Play=hello":                         {"hello 0s-2s"},
		";play=hello.ulaw":                             {"hello 0s-1s"},
		";play=/provisioned/hello":                     {"hello 0s-1s"},
		";play=sales/closed":                           {"sales/closed 0s-500ms"},
		";play=sales%2Fclosed":                         {"sales/closed 0s-500ms"},
	} {
		t.Run(params, func(t *testing.T) {
			run(t, func(s scene) {
				s.call("annc", params).Expect(200).Ack().Expect("BYE").Respond(200)
				s.wantHeard(heard...)
			})
		})
	}
}

func TestServiceNameIgnoresCaseAndEscapes(t *testing.T) {
	run(t, func(s scene) {
		for _, name := range []string{"ANNC", "%61nnc"} {
			s.call(name, ";play=hello").Expect(200).Ack().HangUp()
		}
	})
}

func TestMalformedParameterGets400ThatNamesIt(t *testing.T) {
	run(t, func(s scene) {
		for _, bad := range []struct{ service, params, name string }{
			{"annc", ";play=hello;repeat=-1", "repeat"},
			{"annc", ";play=hello;repeat=often", "repeat"},
			{"annc", ";play=hello;delay=1s", "delay"},
			{"annc", ";play=hello;duration=99999999999", "duration"},
			{"annc", ";play=hello;locale=../en", "locale"},
			{"annc", ";play=hello;param3=a-b", "param3"},
			{"annc", ";play=hello;early=maybe", "early"},
			{"annc", ";play=hello;early=yes;final=200", "final"},
			{"annc", ";play=hello;early=yes;q850=128", "q850"},
			{"annc", ";play=a%0D%0Ab", "play"},
			{"annc", ";play=%zz", "play"},
			{"rbt", ";status=181", "status"},
		} {
			invite := s.call(bad.service, bad.params)
			invite.Expect(400).WantIn("Warning", "parameter "+bad.name)
			s.server.Log.WantEnded(invite, "reason=bad_request", "status=400")
		}
		s.wantHeard()
	})
}

func TestRefusalsOfRFC4240(t *testing.T) {
	t.Parallel()
	const notFound = "Announcement content not found"
	for name, test := range map[string]struct {
		service, params string
		status          sipmsg.Status
		phrase, reason  string
	}{
		"no play":            {"annc", "", 400, "Mandatory play parameter missing", "bad_request"},
		"empty play":         {"annc", ";play=", 400, "Mandatory play parameter missing", "bad_request"},
		"unknown prompt":     {"annc", ";play=nothing", 404, notFound, "no_prompt"},
		"unknown guidance":   {"rbt", ";guidance=nothing", 404, notFound, "no_prompt"},
		"unknown music":      {"rbt", ";play=nothing", 404, notFound, "no_prompt"},
		"not retrievable":    {"annc", ";play=ftp://example.test/a.wav", 400, "Announcement content could not be retrieved", "no_prompt"},
		"unknown service":    {"weather", "", 488, "Not Acceptable Here", "no_service"},
		"dialog service":     {"dialog", ";voicexml=http://example.test/a.vxml", 488, "Not Acceptable Here", "no_service"},
		"conference":         {"conf=7", "", 488, "Not Acceptable Here", "no_service"},
		"unnamed conference": {"conf", "", 404, "Not Found", "no_service"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(s scene) {
				invite := s.call(test.service, test.params)
				if res := invite.Expect(test.status).WantIn("Warning", "399 mrf"); res.Phrase != test.phrase {
					s.T.Errorf("the phrase is %q, want %q", res.Phrase, test.phrase)
				}
				s.server.Log.WantEnded(invite, "reason="+test.reason)
				s.wantHeard()
			})
		})
	}
}

func TestUnallocatedNumberGets404WithCause1AndNoAudio(t *testing.T) {
	run(t, func(s scene) {
		for _, uri := range []string{s.server.URI("+81311111111;npdi", ";user=phone"), "tel:+81-3-1111-1111"} {
			s.alice.SendTo(s.server.Addr, "INVITE", uri, s.alice.SDP()).Expect(404).Want("Reason: Q.850;cause=1")
		}
		s.wantHeard()
	})
}

func TestEarlyAnnouncementEndsWith480(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("annc", ";play=hello;early=yes")
		invite.Expect(183).WantSDP().Want("P-Early-Media: sendrecv").Pracked()
		invite.Expect(480).WantAt(1.18).WantNo("Reason", "P-Early-Media").WantNoBody()
		s.wantHeard("hello 0s-1s")
		s.server.Log.WantEnded(invite, "reason=completed", "status=480")
	})
}

func TestEarlyAnnouncementEndsWithTheChosenResponseAndCause(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("annc", ";play=hello;early=yes;repeat=2;final=410;q850=22")
		invite.Expect(183).Pracked()
		invite.Expect(410).Want("Reason: Q.850;cause=22")
		s.wantHeard("hello 0s-2s")
	})
}

func TestEarlyAnnouncementRepeatsUntilCancelled(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("annc", ";play=hello;early=yes;repeat=forever")
		invite.Expect(183).Pracked()
		s.Until(45 * time.Second)
		s.cancel(invite)
		s.Sleep(time.Second)
		s.wantHeard("hello 0s-45s")
	})
}

func TestRingbackIsTheCountrysToneOn180(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("rbt", "")
		invite.Expect(180).WantSDP().Want("P-Early-Media: sendrecv").Pracked()
		s.Until(20 * time.Second)
		s.cancel(invite)
		s.wantHeard("ringback 0s-20s")
		s.server.Log.WantEnded(invite, "reason=cancelled", "status=487", "service=rbt")
	})
}

func TestRingbackOn183WhenAsked(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("rbt", ";play=music;status=183")
		invite.Expect(183).WantSDP().Pracked()
		s.Until(10 * time.Second)
		s.cancel(invite)
		s.wantHeard("music 0s-10s")
	})
}

func TestGuidanceOn183ThenRingbackOn180InOneDialog(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("rbt", ";guidance=notice")
		dialog := invite.Expect(183).WantSDP().Pracked()
		if invite.Expect(180).WantAt(1.98).WantNoBody().Want("P-Early-Media: sendrecv").Pracked() != dialog {
			s.T.Error("the 180 has another To tag than the 183")
		}
		s.Until(10 * time.Second)
		s.cancel(invite)
		s.wantHeard("notice 0s-2s", "ringback 2s-10s")
		s.server.Log.WantEnded(invite, "prompts=notice,ringback")
	})
}

func TestGuidanceWithStatus183SendsNo180(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("rbt", ";guidance=notice;status=183")
		invite.Expect(183).Pracked()
		s.Until(10 * time.Second)
		s.cancel(invite)
		s.wantHeard("notice 0s-2s", "ringback 2s-10s")
	})
}

func TestOwnRouteNamesTheServiceBeforeTheRequestURI(t *testing.T) {
	run(t, func(s scene) {
		for _, route := range []string{s.server.URI("rbt", ";lr;play=music"), "sip:rbt@mrf.example.test;lr;play=music"} {
			invite := s.call("annc", ";play=hello", with("Route: <"+route+">, <sip:odi@scscf.example.test;lr>"))
			invite.Expect(180).Pracked()
			s.cancel(invite)
			s.server.Log.WantEnded(invite, "service=rbt", "prompts=music")
		}
	})
}

func TestRouteThatNamesNoServiceOfOursLeavesItToTheRequestURI(t *testing.T) {
	run(t, func(s scene) {
		for _, route := range []string{s.server.URI("mrf", ";lr"), s.Peer().URI("rbt") + ";lr"} {
			s.call("annc", ";play=hello", with("Route: <"+route+">")).Expect(200).Ack().HangUp()
		}
	})
}
