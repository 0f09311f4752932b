package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
)

// load gives what admission holds to calls.max_load.
func (s scrape) load(cpu admit.Processor) {
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("mrf_cores", "Cores that the server may use, or its CPU quota.", nil, nil), prometheus.GaugeValue, cpu.Cores)
	forecast := prometheus.NewDesc("mrf_audio_forecast_ratio", "The share of the cores that the calls in progress will take once they all play.", nil, nil)
	s <- prometheus.MustNewConstMetric(forecast, prometheus.GaugeValue, cpu.Audio)
	spent := prometheus.NewDesc("mrf_work_seconds_total", "Time spent on calls.", []string{"kind"}, nil)
	for kind, account := range map[string]*work.Account{
		"sending": &work.Sending, "receiving": &work.Receiving, "transcoding": &work.Transcoding, "signalling": &work.Signalling,
	} {
		s <- prometheus.MustNewConstMetric(spent, prometheus.CounterValue, account.Totals().Spent.Seconds(), kind)
	}
}
