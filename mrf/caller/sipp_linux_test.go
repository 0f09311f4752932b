package caller_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"text/template"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/caller"
)

// mediaPorts fills in a scenario.
type mediaPorts struct{ First, Second int }

// sipp starts a callee, which must get through its scenario, and returns its URI once it listens.
func sipp(t *testing.T, name string, ports mediaPorts) string {
	t.Helper()
	program := testenv.Program(t, "sipp")
	var scenario, output bytes.Buffer
	if err := template.Must(template.ParseFiles("testdata/"+name, "testdata/parts.xml")).Execute(&scenario, ports); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, name), scenario.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	// While the port is held on the usual address, no other program is given it.
	const host = "127.0.0.61"
	_, port := udpSocket(t)
	cmd := exec.Command(program, "-sf", name, "-i", host, "-mi", host, "-ci", host, "-bind_local",
		"-p", strconv.Itoa(port), "-m", "1", "-nostdin", "-timeout", "60s", "-timeout_error")
	cmd.Dir, cmd.Stderr = dir, &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := cmd.Wait(); err != nil {
			t.Errorf("SIPp: %v\n%s", err, &output)
		}
	})
	addr := netip.AddrPortFrom(netip.MustParseAddr(host), uint16(port))
	if !wait.Poll(10*time.Millisecond, time.Minute, func() bool { return wait.IsListening(addr) }) {
		t.Fatal("SIPp does not listen")
	}
	return "sip:callee@" + addr.String()
}

// playTone sends PCMU until ctx ends.
func playTone(ctx context.Context, from *net.UDPConn, port int, hz float64) {
	packet := rtp.Packet{Header: rtp.Header{Version: 2, SSRC: uint32(hz)}}
	for _, sample := range audiotest.Sine(hz, 20*time.Millisecond) {
		packet.Payload = append(packet.Payload, g711.EncodeUlawFrame(sample))
	}
	for due := time.Now(); ctx.Err() == nil; due = due.Add(20 * time.Millisecond) {
		time.Sleep(time.Until(due))
		data, _ := packet.Marshal()
		_, _ = from.WriteToUDP(data, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		packet.SequenceNumber++
		packet.Timestamp += 160
	}
}

func TestHearsOnlyTheAuthorisedFork(t *testing.T) {
	t.Parallel()
	guide, first := udpSocket(t)
	callee, second := udpSocket(t)
	ctx, stop := context.WithCancel(t.Context())
	var playing sync.WaitGroup
	defer playing.Wait()
	defer stop()

	var port int
	result := call(t, caller.Request{URI: sipp(t, "forks.xml", mediaPorts{first, second}), For: patience, OnMessage: func(m caller.Message) {
		if m.Sent && m.Summary == "INVITE" {
			port, _ = strconv.Atoi(regexp.MustCompile(`m=audio (\d+)`).FindStringSubmatch(m.Text)[1])
		}
		if m.Sent && m.Method == "UPDATE" {
			playing.Go(func() { playTone(ctx, guide, port, 600) })
			playing.Go(func() { playTone(ctx, callee, port, 1000) })
		}
	}})
	if result.Err != nil || result.Status != 200 || result.EndedBy != caller.Callee || len(result.Streams) != 2 {
		t.Fatalf("error %v, status %d, ended by %d, streams %+v", result.Err, result.Status, result.EndedBy, result.Streams)
	}
	for _, stream := range result.Streams {
		if stream.Muted == 0 || stream.Muted == stream.Packets {
			t.Errorf("want each stream heard for a part of the call, got %+v", stream)
		}
	}
	audio, began := audiotest.Clip(result.Audio), result.Streams[0].First
	early, late := audio.Slice(began, began+700*time.Millisecond), audio.Slice(result.Duration-700*time.Millisecond, result.Duration)
	if a, b := early.Share(600, 50), late.Share(1000, 50); a < 0.9 || b < 0.9 {
		t.Errorf("the guide has %.2f of the start and the callee %.2f of the end: %v", a, b, audio.Segments())
	}
}

func TestPromisedAudioMustCome(t *testing.T) {
	t.Parallel()
	_, port := udpSocket(t)
	uri := sipp(t, "mute.xml", mediaPorts{First: port})
	result := callFor(t, open(t, uri), uri, 2*time.Second)
	if !errors.Is(result.Err, caller.ErrNoAudio) || result.Status != 200 || result.Audio != nil {
		t.Errorf("error %v, status %d, %d samples", result.Err, result.Status, len(result.Audio))
	}
}
