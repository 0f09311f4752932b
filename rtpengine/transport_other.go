//go:build !linux

package rtpengine

import "errors"

func newTransport(config Config, _ streamTable) (transport, error) {
	if config.Backend != BackendNet {
		return nil, errors.New("it needs Linux")
	}
	return &netTransport{dscp: config.DSCP}, nil
}
