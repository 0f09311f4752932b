package ua

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func TestOverloadRefusalsAreForgottenByCountAndByTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var refusals overloadRefusals
		const total = 3*refusalsPerGeneration + 1
		remembered := func() (count int) {
			for invite := range uint64(total) {
				if _, found := refusals.find(invite); found {
					count++
				}
			}
			return count
		}
		for invite := range uint64(total) {
			refusals.add(invite, sipmsg.Reply{})
		}
		if count := remembered(); count != refusalsPerGeneration+1 {
			t.Errorf("%d are remembered", count)
		}
		time.Sleep(timeout)
		if count := remembered(); count != 0 {
			t.Errorf("%d are remembered after 64*T1", count)
		}
	})
}
