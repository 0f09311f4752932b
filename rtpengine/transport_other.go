//go:build !linux

package rtpengine

import "errors"

func newTransport(backend Backend, _ *streamTable) (transport, error) {
	if backend != BackendNet {
		return nil, errors.New("it needs Linux")
	}
	return &netTransport{}, nil
}
