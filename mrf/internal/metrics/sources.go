package metrics

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ims-mrf/mrf/internal/process"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/records"
	"github.com/ims-mrf/mrf/mrf/internal/rulecount"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Sources keep their own counts, which are read at each scrape. So the send loop does
// nothing for the sake of metrics.
type Sources struct {
	Calls *callinfo.Registry
	// Ready reports whether new calls are taken.
	Ready   func() bool
	Load    func() admit.Load
	Engine  *rtpengine.Engine
	Prompts *prompts.Library
	Records *records.Writer
	Reloads *Reloads
	Rules   *rulecount.Counts
	// Store is nil if there is none.
	Store *store.Store
}

// Reloads counts the configurations that a server was given after its first.
type Reloads struct{ Applied, Refused atomic.Uint64 }

// Describe is part of [prometheus.Collector].
func (s Sources) Describe(to chan<- *prometheus.Desc) { prometheus.DescribeByCollect(s, to) }

// Collect is part of [prometheus.Collector].
func (s Sources) Collect(to chan<- prometheus.Metric) {
	out := scrape(to)

	draining := 1
	if s.Ready() {
		draining = 0
	}
	out.gauge("mrf_draining", "1 once the server refuses new calls in order to stop.", draining)
	out.gauge("mrf_calls_active", "Calls in progress.", s.Calls.Active())
	out.labelled("mrf_rule_calls_total", "Calls that a rule took. Rules beyond the bound share one series.", "rule", s.Rules.Series())
	out.load(s.Load().Processor)

	media := s.Engine.Stats()
	out.gauge("mrf_rtp_streams", "Open RTP streams.", media.Streams)
	out.counter("mrf_rtp_packets_sent_total", "RTP packets that the kernel took.", media.PacketsSent)
	out.counter("mrf_rtp_send_errors_total", "RTP packets that the kernel refused.", media.SendErrors)
	out.counter("mrf_rtp_packets_by_socket_total", "RTP packets that the xdp back end left to the kernel's IP stack.", media.PacketsBySocket)
	out.histogram("mrf_rtp_pacer_lateness_seconds", "How long after its deadline a pacer began each slot.", media.Lateness)

	library := s.Prompts.Stats()
	out.gauge("mrf_prompts", "Prompts that can be played, with the built-in ones.", library.Prompts)
	out.gauge("mrf_prompt_files_refused", "Files now in the prompt folder that cannot be loaded.", library.Refused)
	out.results("mrf_prompt_loads_total", "Prompt files read.", results{"loaded": library.Loads, "failed": library.FailedLoads})
	out.gauge("mrf_prompt_files_unexamined", "Files that play, and have yet to be read to their end.", library.Unexamined)
	out.results("mrf_prompt_encodes_total", "Prompts encoded for a call, as the cache lacked them.", results{"encoded": library.Encodes, "failed": library.FailedEncodes})
	out.counter("mrf_prompt_underruns_total", "Packets of silence that stood in for a prompt whose encoder or disk was behind.", media.Underruns)
	out.counter("mrf_prompt_cache_damaged_total", "Entries of the audio cache that were found damaged.", library.Damaged)
	out.gauge("mrf_prompt_resident_bytes", "Audio in memory that counts towards prompts.memory.", int(library.Resident))
	out.results("mrf_prompt_fetches_total", "Prompts asked of a web server.", results{"fetched": library.Fetches, "failed": library.FailedFetches})

	out.results("mrf_config_reloads_total", "Reloads of the configuration.",
		results{"applied": s.Reloads.Applied.Load(), "refused": s.Reloads.Refused.Load() + process.ConfigFilesRefused.Load()})

	if s.Store != nil {
		stored, up := s.Store.Stats(), 0
		if stored.Up {
			up = 1
		}
		out.gauge("mrf_store_up", "1 while the store's database answers.", up)
		out.counter("mrf_store_failures_total", "Reads and changes that the store could not carry out.", stored.Failures)
	}

	written := s.Records.Stats()
	out.counter("mrf_records_written_total", "Call records that the file took.", written.Written)
	out.counter("mrf_records_dropped_total", "Call records lost to a full, blocked or missing file.", written.Dropped)
	out.counter("mrf_log_lines_dropped_total", "Log lines lost to a full or blocked standard error.", process.LogLinesDropped.Load())
}

type scrape chan<- prometheus.Metric

// results has a count for each value of the label "result".
type results map[string]uint64

func (s scrape) gauge(name, help string, value int) {
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, nil), prometheus.GaugeValue, float64(value))
}

func (s scrape) counter(name, help string, value uint64) {
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, nil), prometheus.CounterValue, float64(value))
}

func (s scrape) results(name, help string, counts results) { s.labelled(name, help, "result", counts) }

func (s scrape) labelled(name, help, label string, counts map[string]uint64) {
	desc := prometheus.NewDesc(name, help, []string{label}, nil)
	for value, count := range counts {
		s <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(count), value)
	}
}

func (s scrape) histogram(name, help string, h rtpengine.Histogram) {
	buckets := make(map[float64]uint64, len(h.Buckets))
	for _, bucket := range h.Buckets {
		buckets[bucket.UpTo.Seconds()] = bucket.Count
	}
	s <- prometheus.MustNewConstHistogram(prometheus.NewDesc(name, help, nil, nil), h.Count, h.Sum.Seconds(), buckets)
}
