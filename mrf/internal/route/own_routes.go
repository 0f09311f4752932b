package route

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// splitRoutes takes our own Routes off the top (RFC 3261 section 16.4). One that cannot be read
// is left out: only an emergency call gets here with it.
func (t *Table) splitRoutes(req *Request) {
	req.ownRoutes, req.remainingRoutes = nil, nil
	for value := range req.Headers.Values("Route") {
		switch route, err := sipmsg.ParseAddress(value); {
		case err != nil:
		case req.remainingRoutes == nil && t.isNextOwnRoute(req, route.URI):
			req.ownRoutes = append(req.ownRoutes, route.URI)
		default:
			req.remainingRoutes = append(req.remainingRoutes, value)
		}
	}
}

// isNextOwnRoute takes a host name in the top Route to be ours, as a loose router sends a request
// to its top Route. A telephone number there may be an answering point's, which a look-up must show.
func (t *Table) isNextOwnRoute(req *Request, route sipmsg.URI) bool {
	_, numeric := route.Addr()
	switch {
	case req.ownRoutes != nil:
		return numeric && req.IsOurs(route) && !t.asksForService(req, route)
	case numeric:
		return req.IsOurs(route)
	}
	return !isPhone(route) && (ims.ServiceURN(req.URI) == "" || !t.namesAnsweringPoint(route))
}

// asksForService reports whether a URI, if it is ours, is worth another pass through this server.
func (t *Table) asksForService(req *Request, uri sipmsg.URI) bool {
	_, reserved := t.serviceIn(uri, ReservedURI)
	_, other := t.serviceIn(uri, URI)
	return (reserved || other) && ims.ServiceURN(req.URI) == ""
}

// pastFirstRoute is the request once its first remaining Route has proved to be ours.
func (r *Request) pastFirstRoute() *Request {
	past := *r
	past.ownRoutes = append(slices.Clip(past.ownRoutes), uriIn(r.remainingRoutes[0]))
	past.remainingRoutes = r.remainingRoutes[1:]
	return &past
}

// uriIn reads one of the remaining Routes.
func uriIn(route string) sipmsg.URI {
	address, _ := sipmsg.ParseAddress(route) // splitRoutes has read it
	return address.URI
}

func isPhone(route sipmsg.URI) bool { return strings.EqualFold(route.Params.Get("user"), "phone") }
