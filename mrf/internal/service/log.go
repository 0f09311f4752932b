package service

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

func (c *call) log(outcome Outcome, reply ua.Reply, media rtpengine.StreamStats) {
	logger, req := c.board.parts.Log, c.in.Request
	if !logger.Enabled(context.Background(), slog.LevelInfo) {
		return
	}
	from, _ := sipmsg.ParseAddress(req.Headers.Get("From")) // checked on arrival
	attrs := append(make([]slog.Attr, 0, 20),
		slog.String("call_id", req.ID.CallID),
		slog.String("reason", string(outcome)),
		slog.Int("status", int(c.in.Status())),
		slog.Duration("duration", time.Since(c.began).Round(time.Millisecond)),
		slog.String("from", from.URI.String()),
		slog.String("uri", withoutQuery(req.URI)),
		slog.Uint64("packets", media.PacketsSent))
	for _, optional := range [...]struct{ key, value string }{
		{"service", c.service},
		{"rule", c.rule},
		{"target", c.target},
		{"prompts", strings.Join(c.prompts, ",")},
		{"codec", c.player.Codec()},
		{"digits", string(c.digits)},
		{"icid", sipmsg.Unquote(ims.ChargingVectorOf(req.Headers).ICID)},
		{"cause", reply.Headers.Get(ims.ReasonHeader)},
		{"warning", reply.Headers.Get("Warning")},
	} {
		if optional.value != "" {
			attrs = append(attrs, slog.String(optional.key, optional.value))
		}
	}
	if c.relayed {
		attrs = append(attrs, c.criteriaAttrs()...)
	}
	if media.Reported {
		attrs = append(attrs, slog.Int("far_end_lost", media.PacketsLost), slog.Duration("far_end_jitter", media.Jitter))
	}
	logger.LogAttrs(context.Background(), slog.LevelInfo, "call ended", attrs...)
}

func (c *call) criteriaAttrs() []slog.Attr {
	return []slog.Attr{
		slog.Bool("guidance_provided", c.criteria.GuidanceProvided),
		slog.Bool("forwarding_started", c.criteria.ForwardingStarted),
		slog.Bool("early_media_after_forwarding", c.criteria.EarlyMediaAfterForwarding),
	}
}
