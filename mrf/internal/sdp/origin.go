package sdp

import (
	"bytes"
	"hash/maphash"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
)

var digestSeed = maphash.MakeSeed()

// Origin owns the o= line of one dialog (RFC 3264 §8). Its zero value is ready
// for use.
type Origin struct {
	addr    netip.Addr
	digest  uint64 // of the last body, without its o= line
	id      uint32
	version uint32
}

// Stamp returns a copy of d with our o= line in place of its own. The
// version rises by one exactly when the rest differs from the last body. Only
// the first call's addr counts, as nothing else in the line may change. It
// may be anyone's description, and need not pass Check. An opaque one stays as it is.
func (o *Origin) Stamp(d *Description, addr netip.Addr) *Description {
	if d.Wrapping() != nil {
		return d
	}
	body := d.Bytes()
	before, after, found := cutOrigin(body)
	var hash maphash.Hash
	hash.SetSeed(digestSeed)
	_, _ = hash.Write(before) // it never fails
	_, _ = hash.Write(after)
	digest := hash.Sum64()

	if o.version == 0 {
		// Some peers keep the id in a signed 32-bit integer.
		o.addr, o.id = addr, 1+rand.Uint32N(1<<31-1)
	}
	if o.version == 0 || digest != o.digest {
		o.version++
		o.digest = digest
	}

	var scratch [128]byte
	b := append(scratch[:0], before...)
	if len(b) > 0 && b[len(b)-1] != '\n' {
		b = append(b, "\r\n"...)
	}
	addrType, addr := addressOf(o.addr)
	b = strconv.AppendUint(append(b, "o=- "...), uint64(o.id), 10)
	b = strconv.AppendUint(append(b, ' '), uint64(o.version), 10)
	b = addr.AppendTo(append(b, " IN "+addrType+" "...))
	if !found {
		b = append(b, "\r\n"...)
	}
	return New(slices.Concat(b, after))
}

// addressOf returns an address as an o= or c= line gives it, with its type.
func addressOf(addr netip.Addr) (addrType string, plain netip.Addr) {
	switch addr = addr.Unmap().WithZone(""); {
	case addr.Is6():
		return "IP6", addr
	case addr.Is4():
		return "IP4", addr
	}
	return "IP4", netip.IPv4Unspecified()
}

// cutOrigin splits body around its o= line, whose line end stays in after. With
// no such line, it splits where one belongs.
func cutOrigin(body []byte) (before, after []byte, found bool) {
	start, belongs := 0, 0
	for line := range bytes.Lines(body) {
		switch text := bytes.TrimSpace(line); {
		case bytes.HasPrefix(text, []byte("o=")):
			return body[:start], body[start+len(bytes.TrimRight(line, "\r\n")):], true
		case belongs == 0 && bytes.HasPrefix(text, []byte("v=")):
			belongs = start + len(line)
		}
		start += len(line)
	}
	return body[:belongs], body[belongs:], false
}
