package rtpengine

import (
	"errors"
	"net/netip"
)

var (
	ErrNoPorts = errors.New("no free RTP ports")
	ErrClosed  = errors.New("RTP engine or stream is closed")
)

type Engine struct{}
type Stream struct{}

func New(Config) (*Engine, error)  { return nil, errors.ErrUnsupported }
func (e *Engine) Backend() Backend { return 0 }
func (e *Engine) Stats() Stats     { return Stats{} }
func (e *Engine) Open(local netip.Addr, notify func(Event)) (*Stream, error) {
	return nil, errors.ErrUnsupported
}
func (e *Engine) Close() error       { return nil }
func (s *Stream) Port() uint16       { return 0 }
func (s *Stream) Connect(Peer) error { return errors.ErrUnsupported }
func (s *Stream) Play(Program) error { return errors.ErrUnsupported }
func (s *Stream) Stop()              {}
func (s *Stream) Close() StreamStats { return StreamStats{} }
