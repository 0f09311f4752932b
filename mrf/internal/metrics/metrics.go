// Package metrics keeps a server's Prometheus metrics. Every label takes its values from a
// fixed set in the code, and never from a message or the configuration.
package metrics

import (
	"cmp"
	"net/http"
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ims-mrf/mrf/internal/version"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
)

// noService labels a call that ended before a service took it.
const noService = "none"

// Metrics counts events as they happen. It observes the switchboard.
type Metrics struct {
	registry          *prometheus.Registry
	calls, refusals   *prometheus.CounterVec
	setUp             *prometheus.HistogramVec
	ringbackConnected prometheus.Counter
	loss, jitter      prometheus.Histogram
	media             map[callinfo.Peer]*streamMetrics
	profiles          profileMetrics
}

// New returns metrics with a registry of their own.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	with.NewGauge(prometheus.GaugeOpts{
		Name: "mrf_build_info", Help: "Always 1; the labels name the build.",
		ConstLabels: prometheus.Labels{"version": version.String(), "goversion": runtime.Version()},
	}).Set(1)
	m := &Metrics{
		registry: registry,
		media:    newStreamMetrics(with),
		profiles: newProfileMetrics(with),
		calls: with.NewCounterVec(prometheus.CounterOpts{
			Name: "mrf_calls_total", Help: "Calls that have ended.",
		}, []string{"service", "outcome"}),
		refusals: with.NewCounterVec(prometheus.CounterOpts{
			Name: "mrf_calls_refused_total", Help: "INVITEs that were refused before they became calls.",
		}, []string{"ground"}),
		setUp: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "mrf_call_setup_seconds", Help: "Time from an INVITE to our first response beyond 100.",
			Buckets: []float64{.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10},
		}, []string{"service"}),
		ringbackConnected: with.NewCounter(prometheus.CounterOpts{
			Name: "mrf_ringback_connected_total", Help: "Times that the filter criteria gave ringback to a caller who would have heard silence.",
		}),
		loss: with.NewHistogram(prometheus.HistogramOpts{
			Name: "mrf_far_end_loss_ratio", Help: "Share of a call's packets that the caller's last RTCP report says were lost.",
			Buckets: []float64{0, .001, .005, .01, .02, .05, .1, .25},
		}),
		jitter: with.NewHistogram(prometheus.HistogramOpts{
			Name: "mrf_far_end_jitter_seconds", Help: "Jitter in the caller's last RTCP report of a call.",
			Buckets: []float64{.001, .002, .005, .01, .02, .04, .08, .16},
		}),
	}
	// A series that starts at zero lets rate() see its first rise.
	for _, reason := range admit.Reasons {
		m.refusals.WithLabelValues(string(reason))
	}
	return m
}

// Handler serves the metrics, together with those read from sources. Call it once.
func (m *Metrics) Handler(sources Sources) http.Handler {
	m.registry.MustRegister(sources)
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Refused counts an INVITE that did not become a call.
func (m *Metrics) Refused(reason admit.Reason) { m.refusals.WithLabelValues(string(reason)).Inc() }

// SetUp notes how long a caller waited for a response.
func (m *Metrics) SetUp(name string, took time.Duration) {
	m.setUp.WithLabelValues(cmp.Or(name, noService)).Observe(took.Seconds())
}

// RingbackConnected counts a caller saved from silence.
func (m *Metrics) RingbackConnected() { m.ringbackConnected.Inc() }

// Ended counts a call.
func (m *Metrics) Ended(r *callinfo.Record) {
	m.calls.WithLabelValues(cmp.Or(r.Service, noService), string(r.Outcome)).Inc()
	for peer, stream := range r.Media.Streams() {
		m.media[peer].observe(stream, r)
	}
	if r.FarEnd != nil && r.Packets > 0 {
		// Duplicates make a loss negative, and a peer may claim anything.
		m.loss.Observe(min(max(float64(r.FarEnd.Lost)/float64(r.Packets), 0), 1))
		m.jitter.Observe(r.FarEnd.JitterMS / 1000)
	}
}
