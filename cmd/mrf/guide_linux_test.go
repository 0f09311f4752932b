package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// The commands are the manual's own, but for the address, which is one that no other test has.
func TestTheGuideGivesASubscriberMusicInFiveCommands(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../docs/subscribers.md")
	if err != nil {
		t.Fatal(err)
	}
	host := fmt.Sprintf("127.15.%d.%d", rand.N(250), 1+rand.N(250))
	block := regexp.MustCompile("(?s)```sh\n(.*?)\n```").FindSubmatch(manual)[1]
	commands := strings.Split(strings.ReplaceAll(string(block), "127.0.0.1", host), "\n")
	if len(commands) != 5 || !strings.HasPrefix(commands[0], "go install") || !strings.HasSuffix(commands[2], "&") {
		t.Fatalf("the guide has %q", commands)
	}
	dir := t.TempDir()
	testenv.WriteFile(t, dir, "music/song.wav", audiotest.Sine(700, 6*time.Second).WAV())
	start := func(command string) *proctest.Process {
		if args, isOurs := strings.CutPrefix(strings.TrimSuffix(command, "&"), "mrf "); isOurs {
			command = fmt.Sprintf(`MRF_SIP_LISTEN=udp://%s:5060 MRF_HTTP_LISTEN=%[1]s:8080 exec "$0" %s`, host, args)
		}
		return proctest.Start(t, dir, "sh", "-c", command, proctest.Binary(t))
	}
	run := func(command, want string) {
		t.Helper()
		if p := start(command); !p.Exit().Success() || !regexp.MustCompile(want).MatchString(p.Output()) {
			t.Fatalf("%s gives\n%s", command, p.Output())
		}
	}
	run(commands[1], "^$")
	start(commands[2]).AwaitOutput("msg=serving")
	run(commands[3], "song")
	run(commands[4], "tone 700 Hz")

	const resolve = "mrf resolve --config mrf.yaml --state state "
	run(resolve+"sip:+81311112222@"+host+":5070", `(?s)^profile +rule 1: \{"ringback.*rule 1: subscriber\ntune +song\n`)
	run(resolve+"sip:+81311113333@"+host+":5070", `^profile +rule 1: there is none\nrule +rule 2: route`)
}
