package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/ims-mrf/mrf/mrf/internal/profiles"
)

type profileMetrics struct {
	queries *prometheus.CounterVec
	wait    *prometheus.HistogramVec
}

func newProfileMetrics(with promauto.Factory) profileMetrics {
	m := profileMetrics{
		queries: with.NewCounterVec(prometheus.CounterOpts{
			Name: "mrf_profile_queries_total", Help: "Times that a call asked for a subscriber's profile. With last_known and unknown, the source failed.",
		}, []string{"source", "result"}),
		wait: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "mrf_profile_wait_seconds", Help: "Time that a call waited for a subscriber's profile.",
			Buckets: []float64{.0001, .00025, .0005, .001, .003, .01, .03, .1, .2},
		}, []string{"source"}),
	}
	for _, source := range profiles.Sources {
		m.wait.WithLabelValues(string(source))
		for _, result := range profiles.Results {
			m.queries.WithLabelValues(string(source), string(result))
		}
	}
	return m
}

// ProfileQueried counts a call's query.
func (m *Metrics) ProfileQueried(source profiles.Source, result profiles.Result, waited time.Duration) {
	m.profiles.queries.WithLabelValues(string(source), string(result)).Inc()
	m.profiles.wait.WithLabelValues(string(source)).Observe(waited.Seconds())
}
