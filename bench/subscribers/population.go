package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/song"
)

const (
	maxSubscribers = 100_000_000 // eight digits

	// Each kind of party has a range of numbers.
	subscriberPrefix = "+8190"
	plainPrefix      = "+8170" // these have ringback by a rule, and no profile
	callerPrefix     = "+8180"
	targetPrefix     = "+8150" // where calls are forwarded to

	tunes      = 20
	tuneLength = 5 * time.Second
)

func number(prefix string, n int) string { return fmt.Sprintf("%s%08d", prefix, n) }

// subscriber scatters the numbers over their range, so that the file is in no order.
func subscriber(n int) string {
	const stride = 61_803_399 // shares no factor with maxSubscribers
	return number(subscriberPrefix, int(int64(n)*stride%maxSubscribers))
}

func tune(n int) string { return fmt.Sprint("tune-", n%tunes) }

func (b *bench) prompts() string { return filepath.Join(b.dir, "prompts") }

func (b *bench) writeTunes() error {
	err := os.Mkdir(b.prompts(), 0o700)
	for n := 0; n < tunes && err == nil; n++ {
		err = song.WriteSparse(filepath.Join(b.prompts(), tune(n)+".wav"), uint16(n+1), int(tuneLength/(20*time.Millisecond)), tuneLength)
	}
	return err
}

// csv gives everyone a tune, and every fourth subscriber forwarding on busy and a language too.
func (b *bench) csv() []byte {
	file := []byte("number,ringback,forward_busy,locale\n")
	for n := range b.subscribers {
		var busy, locale string
		if n%4 == 0 {
			busy, locale = number(targetPrefix, n), "ja"
		}
		file = fmt.Appendf(file, "%s,%s,%s,%s\n", subscriber(n), tune(n), busy, locale)
	}
	return file
}
