package amr

import (
	"encoding/hex"
	"errors"
	"testing"

	"github.com/ims-mrf/mrf/internal/codec/spec"
)

func TestLiteralPayloads(t *testing.T) {
	for name, test := range map[string]struct {
		codec   *spec.Descriptor
		aligned bool
		payload string
		frames  string // empty if it is malformed
	}{
		"comfort noise":             {Narrowband, false, "f47fffffffff80", "44fffffffffe"},
		"comfort noise, aligned":    {Narrowband, true, "f044fffffffffe", "44fffffffffe"},
		"no data, then noise":       {Wideband, true, "f0fc4c0102030405", "7c4c0102030405"},
		"lost speech":               {Wideband, false, "f740", "74"},
		"lost speech in narrowband": {Narrowband, false, "f740", ""},
		"a table with no end":       {Narrowband, true, "f0fcfc", ""},
		"a frame cut short":         {Narrowband, true, "f044ffff", ""},
		"an octet too many":         {Narrowband, true, "f07c00", ""},
		"nothing":                   {Narrowband, false, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			payload, _ := hex.DecodeString(test.payload)
			p, frames := spec.Params{OctetAligned: test.aligned}, make([]byte, 64)
			size, err := test.codec.Unpack(frames, payload, p)
			if got := hex.EncodeToString(frames[:size]); got != test.frames || errors.Is(err, spec.ErrMalformed) != (got == "") {
				t.Fatalf("frames %q, want %q: %v", got, test.frames, err)
			}
			clear(payload)
			if err == nil && hex.EncodeToString(payload[:test.codec.Pack(payload, frames[:size], p)]) != test.payload {
				t.Errorf("packed as %x", payload)
			}
		})
	}
}
