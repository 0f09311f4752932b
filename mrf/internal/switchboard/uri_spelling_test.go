package switchboard_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

func misspelt(name, likely string) string {
	return `399 mrf "unknown parameter ` + name + " is ignored; did you mean " + likely + `?"`
}

func TestMisspeltParameterGetsAWarningAndIsIgnored(t *testing.T) {
	run(t, func(s scene) {
		s.call("annc", ";play=hello;repaet=3").Expect(200).Want("Warning: " + misspelt("repaet", "repeat")).Ack().Expect("BYE").Respond(200)
		s.wantHeard("hello 0s-1s")
	})
}

func TestMisspeltParameterIsNamedInEachResponse(t *testing.T) {
	run(t, func(s scene) {
		want := "Warning: " + misspelt("FINALL", "final") + ", " + misspelt("parm1", "param1")
		invite := s.call("annc", ";play=hello;early=yes;FINALL=486;parm1=1", no100rel)
		invite.Expect(183).Want(want)
		invite.Expect(480).Want(want)

		invite = s.call("0311111111", "", with("Route: <"+s.server.URI("rbt", ";lr;gudance=hello")+">"), no100rel)
		invite.Expect(180).Want("Warning: " + misspelt("gudance", "guidance"))
		s.cancel(invite)

		s.call("annc", ";paly=hello").Expect(400).WantIn("Warning", misspelt("paly", "play")).WantIn("Warning", "add ;play=NAME")
	})
}

func TestOtherParametersGetNoWarning(t *testing.T) {
	run(t, func(s scene) {
		const params = ";PLAY=hello;final=486;q850=1;content-type=audio/basic;transport=udp;user=phone;lr;cause=302;target=x;npdi;maddr=127.0.0.1;ftag=1;colour=blue"
		s.call("annc", params).Expect(200).WantNo("Warning").Ack().HangUp()
	})
}

func TestWarningsOfMisspellingsAreBoundedAndQuoted(t *testing.T) {
	run(t, func(s scene) {
		ok := s.call("annc", `;play=hello;repeat\=1`+strings.Repeat(";dealy", 500)).Expect(200)
		ok.Want("Warning: " + misspelt(`repeat\\`, "repeat") + strings.Repeat(", "+misspelt("dealy", "delay"), 2)).Ack().HangUp()
	})
}

const oneTwoOne = "hello 0s-1s, digits/1 1s-1.1s, digits/2 1.1s-1.2s, silence 1.2s-1.4s, digits/1 1.4s-1.5s"

func TestVisualSeparatorsAreNotSpoken(t *testing.T) {
	t.Parallel()
	for _, number := range []string{"1-2", "+12", "%2B1.2", "(1)%202", "(+1)2", "1" + strings.Repeat("-", 40) + "2"} {
		t.Run(number, func(t *testing.T) {
			withSequences(t, func(s scene) {
				s.call("annc", ";play=number;param9=1;param1="+number).Expect(200).Ack().Expect("BYE").Respond(200)
				s.wantHeard(oneTwoOne)
			})
		})
	}
}

func TestVisualSeparatorsInARuleAreNotSpoken(t *testing.T) {
	params := []string{"+1-2", "0", "0", "0", "0", "0", "0", "0", "(1)"}
	withSequences(t, func(s scene) {
		s.call("0311112222", "").Expect(200).Ack().Expect("BYE").Respond(200)
		s.wantHeard(oneTwoOne)
	}, config.Rule{Announce: &config.Announce{Play: "number", Params: params, Repeat: 1}})
}

func TestParameterThatIsNoNumberIsRefused(t *testing.T) {
	withSequences(t, func(s scene) {
		for _, value := range []string{"--", "..", "1/2", "1,2"} {
			s.call("annc", ";play=number;param9=1;param1="+value).Expect(400).WantIn("Warning", "param1")
		}
	})
}
