package call

import (
	"github.com/ims-mrf/mrf/internal/placeholder"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Dialled is the Request-URI of the caller's INVITE.
func (c *Call) Dialled() sipmsg.URI {
	uri, _ := sipmsg.ParseURI(c.Caller.Request.URI) // checked on arrival
	return uri
}

// Called is the party that the call is for, as the network knows it.
func (c *Call) Called() sipmsg.URI {
	return c.Env.Routes.Called(c.Env.RequestOf(c.Caller.Request.Received), c.basis)
}

// Parties are what {called} and {calling} stand for.
func (c *Call) Parties() placeholder.Parties {
	return c.Env.Routes.Parties(c.Called(), c.Caller.Request.Headers)
}
