package call

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Relay is a Flow that puts its call through.
type Relay interface {
	// Leave gives up the dialogs of an answered call with no BYE, if the parties can talk on without us.
	Leave() (left bool)
}

// shutDown follows the news that the server is stopping.
func (c *Call) shutDown(answered config.DrainAnswered) {
	relay, isRelayed := c.flow.(Relay)
	switch isTalking := !c.over && isRelayed && c.Caller.Status().IsSuccess(); {
	case isTalking && answered == config.WaitForAnswered:
	case isTalking && answered == config.LeaveAnswered && relay.Leave():
		c.End(callinfo.LeftTalking, sipmsg.Reply{})
	default:
		c.End(callinfo.Shutdown, ims.Release(sipmsg.ServiceUnavailable, ims.TemporaryFailure))
	}
}
