package rtpengine

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
	"github.com/ims-mrf/mrf/rtpengine/internal/secure"
)

// Stream is one call's RTP session: one SSRC, one sequence and one clock,
// whatever it plays. Its methods are called from one goroutine at a time. When
// one returns, no packet of the former state is still to be sent.
type Stream struct {
	// A packet costs mostly cache misses. So all that one needs comes first, down to the
	// start of playerSpace, and fills pacer.HotSize.
	schedule pacer.Entry[Stream]

	// The pacer holds sendMu from writing a packet until the kernel has it. It
	// only ever tries the lock, and comes back a tick later if that fails.
	sendMu      sync.Mutex
	player      *player // nil unless a Program plays
	scheduled   bool    // the pacer has the stream, in its inbox or its wheel
	canSend     bool    // the peer has an address, and is not paused
	begun       bool    // a packet time has been played
	finished    bool    // the last program was played to its end, and not cut short
	sequence    uint16
	packetizer  packetizer
	nextInstant time.Duration // of a packet that would follow the last without a gap
	clock       rtpClock      // may be read without the lock

	packetsSent, octetsSent atomic.Uint64

	port   netio.Port   // sends RTP under sendMu, connects under both locks, and does the rest under controlMu
	handle netio.Handle // under sendMu
	ssrc   uint32

	protector *secure.Sender // nil for plain RTP; changed under both locks, and used under sendMu

	playerSpace player // what player points at

	// Under sendMu.
	source    *liveSource // nil unless a Source plays
	forwarder *forwarder  // nil until a Source plays or packets are forwarded
	icmp      icmpRun

	// Changed under both locks, so read under either.
	closed       atomic.Bool
	peer         Peer
	latch        *latchState     // nil unless the peer is behind a NAT
	protection   *protection     // nil until there are keys
	formerRemote *netip.AddrPort // nil until RTP goes nowhere, after it went somewhere

	// Fixed by Open.
	local  netip.Addr
	notify func(Event)
	engine *Engine
	shard  *shard
	pair   pairIndex

	maySpiral bool // under the port ledger's lock

	news         atomic.Uint32
	nextWithNews *Stream // in the shard's list, while news is not empty

	// controlMu guards receiving and RTCP. It is taken before sendMu, of this stream or another.
	controlMu sync.Mutex
	listener  *listener     // nil until the stream listens
	keypad    *keypad       // nil until a key is pressed
	requests  *modeRequests // nil until the codec has modes
	rtcp      rtcpState
}

func newStream(e *Engine, sh *shard, local netip.Addr, notify func(Event)) *Stream {
	s := &Stream{engine: e, shard: sh, local: local, notify: notify}
	// RFC 3550 §5.1 wants all three unpredictable. rand.Read cannot fail.
	var random [10 + cnameEntropy]byte
	_, _ = rand.Read(random[:])
	s.ssrc = binary.BigEndian.Uint32(random[0:])
	s.clock.set(binary.BigEndian.Uint32(random[4:]), 1)
	s.sequence = binary.BigEndian.Uint16(random[8:])
	copy(s.rtcp.cname[:], random[10:])
	return s
}

// Port returns the local RTP port. RTCP is on the next.
func (s *Stream) Port() uint16 { return s.port.Number() }

// Play replaces what plays. Until the stream is connected, the program waits at
// its first sample. A stream that has sent before keeps to its packet grid, so
// a Play in answer to ProgramEnded leaves no gap. In G.722 and AMR, a program
// that follows one cut short begins with 60 ms of silence. After an error the
// stream is as it was.
func (s *Stream) Play(program Program) error {
	if err := program.check(); err != nil {
		return fmt.Errorf("play: %w", err)
	}
	next := newPlayer(program)
	if s.peer.takesAudio() { // only this goroutine changes s.peer
		sounds, err := program.fetch(s.peer.outgoing(), position{}, &s.engine.frames)
		if err != nil {
			return fmt.Errorf("play: %w", err)
		}
		next.setSounds(sounds, s.peer.outgoing())
	}
	s.sendMu.Lock()
	defer s.unlockAndSchedule()
	if s.closed.Load() {
		next.sounds.close()
		return ErrClosed
	}
	if s.begun && !s.finished {
		next.silence = max(next.silence, samples(s.packetizer.settleTime()))
	}
	s.stopPlaying()
	s.playerSpace, s.player, s.finished = *next, &s.playerSpace, false
	return nil
}

// Stop drops what plays. The stream stays open, and RTCP goes on.
func (s *Stream) Stop() {
	s.sendMu.Lock()
	defer s.sendMu.Unlock()
	s.stopPlaying()
}

// stopPlaying needs sendMu.
func (s *Stream) stopPlaying() {
	s.playerSpace.sounds.close() // of a program that has ended too
	s.player, s.source, s.playerSpace = nil, nil, player{}
	if s.forwarder != nil {
		s.forwarder.inForce = false
		s.forwarder.mapping.forget()
	}
}

// Close sends an RTCP BYE and frees the ports. Further calls return the same
// figures.
func (s *Stream) Close() StreamStats {
	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	s.sendMu.Lock()
	wasClosed := s.closed.Swap(true)
	s.stopPlaying()
	s.sendMu.Unlock()

	if !wasClosed {
		s.pollRTCP()
		_ = s.listen(false)
		if s.listener != nil {
			s.listener.consumer = consumer{}
		}
		s.latch.stopTimer()
		s.sendGoodbye()
		s.engine.ports.drop(s)
		s.port.Close()
		s.engine.ports.removePeer(s.peer)
		s.engine.ports.removePeer(s.latch.destinations())
		s.engine.ports.free.release(s.pair, s.engine.now())
		s.shard.streams.Add(-1)
	}
	return s.stats()
}

// Stats returns the stream's figures so far. It may be called from any goroutine.
func (s *Stream) Stats() StreamStats {
	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	if !s.closed.Load() {
		s.pollRTCP()
	}
	return s.stats()
}

func (s *Stream) stats() StreamStats {
	s.sendMu.Lock()
	defer s.sendMu.Unlock()
	sent := s.packetsSent.Load()
	stats := StreamStats{
		Local: netip.AddrPortFrom(s.local, s.Port()), Remote: s.lastRemote(), Unreachable: s.icmp.goesOn(uint32(sent)),
		Received: s.listener.reception(), PacketsSent: sent,
	}
	s.rtcp.heard.addTo(&stats)
	return stats
}

// unlockAndSchedule releases sendMu, and gives the stream to its pacer if it
// has come to need one.
func (s *Stream) unlockAndSchedule() {
	join := s.hasAudioToSend() && !s.scheduled
	s.scheduled = s.scheduled || join
	if join {
		s.shard.pacer.Add(s) // under the lock, so that the engine cannot close meanwhile
	}
	s.sendMu.Unlock()
}

func (s *Stream) hasAudioToSend() bool {
	return (s.player != nil || s.source != nil) && s.canSend && s.packetizer.codec != nil
}
