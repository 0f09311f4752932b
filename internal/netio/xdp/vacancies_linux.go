package xdp

import (
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/netio"
)

// vacancyLife is how long a pair that was found free is taken to be. Asking the kernel is a tenth
// of a short call's cost, and only a busy server comes round to a pair so soon.
const vacancyLife = time.Minute

// vacancies keeps streams off the ports that other programs have bound.
type vacancies struct {
	epoch time.Time
	until []atomic.Int64 // by pair; the time since the epoch
}

// check returns the error of Backend.Open for a pair.
func (v *vacancies) check(pair int, local netip.AddrPort) error {
	now := time.Since(v.epoch)
	if now < time.Duration(v.until[pair].Load()) {
		return nil
	}
	err := netio.CheckFree(local)
	if err == nil {
		v.until[pair].Store(int64(now + vacancyLife))
	}
	return err
}
