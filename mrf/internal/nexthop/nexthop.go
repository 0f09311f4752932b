// Package nexthop finds where a number or a URI leads.
package nexthop

import (
	"context"
	"errors"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/transport"
)

var ErrNoSuchNumber = errors.New("ENUM has no such number")

type Exchanger func()
type Config struct {
	DNS       config.DNS
	ENUM      config.ENUM
	Listening []transport.Endpoint
	Exchange  Exchanger
}
type Resolver struct{}

func New(Config) *Resolver { return nil }
func (*Resolver) Number(context.Context, string) (sipmsg.URI, error) {
	return sipmsg.URI{}, ErrNoSuchNumber
}
func (*Resolver) Locate(context.Context, sipmsg.URI) ([]transport.Endpoint, error) {
	return nil, ErrNoSuchNumber
}
func (*Resolver) MarkDown(transport.Endpoint) {}
func WithNPDI(u sipmsg.URI) sipmsg.URI        { return u }
