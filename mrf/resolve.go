package mrf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
	"github.com/ims-mrf/mrf/mrf/internal/switches"
)

// Invite is a call for [ResolveInvite] to follow. Only Called is needed.
type Invite struct {
	// Called and From are each a number or a URI.
	Called, From string
	// Headers are lines such as "Priority: psap-callback".
	Headers []string
	// At is when the call arrives, for schedules. The zero value is now.
	At time.Time
}

// Resolve is [ResolveInvite] for a call with no caller and no headers.
func Resolve(ctx context.Context, cfg *config.Config, called string, out io.Writer) error {
	return ResolveInvite(ctx, cfg, Invite{Called: called}, out)
}

// ResolveInvite writes where a call would go: its rule, its profile, each DNS record, and the servers to try.
// It places no call, and fails if the call would find no way onward.
// The text is for people, and its form may change.
func ResolveInvite(ctx context.Context, cfg *config.Config, invite Invite, out io.Writer) error {
	cfg, err := cfg.Complete()
	if err != nil {
		return err
	}
	headers, err := invite.headers()
	if err != nil {
		return err
	}
	lookUps := nexthop.Config{
		DNS: cfg.DNS, ENUM: cfg.ENUM, Listening: endpointsOf(cfg.SIP.Listen),
		Trace: func(step, text string) { fmt.Fprintf(out, "%-7s %s\n", step, text) },
	}
	req := route.Request{Headers: headers, Time: invite.At}
	if req.Time.IsZero() {
		req.Time = time.Now()
	}
	db := openStoreToRead(ctx, cfg.State, &req, lookUps.Trace)
	defer db.Close()
	directory := newDirectory(db, profiles.Options{})
	defer directory.Close()
	err = switchboard.Explain(ctx, cfg, lookUps, directory, invite.Called, req)
	if len(cfg.Schedules) > 0 {
		lookUps.Trace("time", "schedules were read at "+req.Time.Format(time.RFC3339))
	}
	return err
}

// openStoreToRead gives the request its switches. It returns nil if there is no store, or says why it cannot be read.
func openStoreToRead(ctx context.Context, state config.State, req *route.Request, trace func(step, text string)) *store.Store {
	if state == (config.State{}) {
		return nil
	}
	db, err := store.OpenToRead(ctx, state)
	if err == nil {
		req.Switches, err = switches.Read(ctx, db)
	}
	if err != nil {
		db.Close()
		trace("note", "switches and profiles were not read: "+err.Error())
		return nil
	}
	return db
}

func (i Invite) headers() (headers sipmsg.Headers, err error) {
	for _, line := range i.Headers {
		header, err := sipmsg.ParseHeader(line)
		if err != nil {
			return nil, fmt.Errorf("header %q: %w", line, err)
		}
		headers = append(headers, header)
	}
	if i.From != "" {
		if headers.Has("From") {
			return nil, errors.New("the caller is given twice: once by itself, and once in a From header")
		}
		headers.Add("From", number.AsURI(i.From))
	}
	for _, name := range [...]string{"From", "Route"} {
		for value := range headers.Values(name) {
			if _, err := sipmsg.ParseAddress(value); err != nil {
				return nil, fmt.Errorf("%s %q is not a number or a URI: %w", name, value, err)
			}
		}
	}
	if _, valid := headers.MaxForwards(); !valid {
		return nil, errors.New("header Max-Forwards is not a number up to 255")
	}
	return headers, nil
}
