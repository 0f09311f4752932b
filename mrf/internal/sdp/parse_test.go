package sdp

import (
	"slices"
	"strings"
	"testing"
)

const secure = "v=0\nx=unknown\no=- 1 1 IN IP4 192.0.2.1\r\nc=IN IP4 192.0.2.1\njunk\n" +
	"m=audio 4000/2 RTP/SAVP 0\n a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:a2V5 \na=crypto:2 AEAD_AES_128_GCM inline:eWVr\na=x-vendor\n" +
	"m=image 9 udptl t38\nb=ZZ:1"

func TestParsingLosesNothing(t *testing.T) {
	d := New([]byte(secure))
	if err := d.Check(); err != nil || string(d.Bytes()) != secure {
		t.Fatalf("got %q, %v", d.Bytes(), err)
	}
	audio, fax := d.streams()[0], d.streams()[1]
	if audio.proto != "RTP/SAVP" || fax.media != "image" || fax.proto != "udptl" {
		t.Errorf("the m= lines are %v and %v", audio.mediaLine, fax.mediaLine)
	}
	keys := []string{"1 AES_CM_128_HMAC_SHA1_80 inline:a2V5", "2 AEAD_AES_128_GCM inline:eWVr"}
	if got := slices.Collect(audio.attributes("crypto")); !slices.Equal(got, keys) {
		t.Errorf("the crypto attributes are %q", got)
	}
	if got := [...]line{d.sections().session[1], audio.section[3], fax.section[1]}; got != [...]line{{'x', "unknown"}, {'a', "x-vendor"}, {'b', "ZZ:1"}} {
		t.Errorf("the unknown lines are %v", got)
	}
}

func TestADescriptionIsParsedOnce(t *testing.T) {
	d := New([]byte(secure))
	if d.parsed.Load() != nil {
		t.Error("it was parsed before it was read")
	}
	if first := d.sections(); d.sections() != first {
		t.Error("it was parsed twice")
	}
}

func TestABodyOfTinyLinesHoldsOnlyItself(t *testing.T) {
	for _, tail := range []string{strings.Repeat("\na=", maxKeptLines), strings.Repeat("\nm=", maxStreams)} {
		d := New([]byte(secure + tail))
		if d.AudioLine() != 0 || d.parsed.Load() != nil {
			t.Errorf("%.9q: the audio is at %d, and parsing is kept: %v", tail, d.AudioLine(), d.parsed.Load() != nil)
		}
	}
}

func TestNoDescriptionReadsAsAnEmptyOne(t *testing.T) {
	var none *Description
	if none.Bytes() != nil || none.Check() == nil || none.AudioLine() != -1 || none.HasUnmetPreconditions() {
		t.Error("it says something")
	}
	if none.WithResourcesReserved() != nil || KeepStreams(none, New([]byte(secure))) != nil {
		t.Error("something was made of it")
	}
}
