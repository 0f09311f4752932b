package xdp

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/routes"
	"github.com/ims-mrf/mrf/internal/netio/xdp/steer"
	"github.com/ims-mrf/mrf/internal/netio/xdp/xsk"
)

// lanesPerSender are the pacer's, and one for the RTP that its streams send at once. One more is for all RTCP.
const lanesPerSender = 2

// devices gives the lanes their sockets on each link in use. One goroutine at a time changes it.
type devices struct {
	programs *steer.Programs
	log      *slog.Logger
	senders  int
	lanes    []lane
	open     map[int]*device // by the link's index; one that failed stays, as each try may reset it
}

// device is what we hold of one link.
type device struct {
	best    xsk.Mode // for its MTU when it was taken
	program io.Closer
	queues  []*xsk.Queue
}

func newDevices(config netio.Config, programs *steer.Programs) *devices {
	return &devices{programs: programs, log: config.Log, senders: config.Senders, lanes: make([]lane, lanesPerSender*config.Senders+1), open: map[int]*device{}}
}

func (ds *devices) pacedLane(sender int) *lane   { return &ds.lanes[lanesPerSender*sender] }
func (ds *devices) unpacedLane(sender int) *lane { return &ds.lanes[lanesPerSender*sender+1] }
func (ds *devices) controlLane() *lane           { return &ds.lanes[len(ds.lanes)-1] }

// use takes the links that are new, and gives up those that are not among them.
func (ds *devices) use(links []routes.Link) (failures error) {
	for index, d := range ds.open {
		fits := func(link routes.Link) bool { return link.Index == index && xsk.BestMode(link.MTU) == d.best }
		if !slices.ContainsFunc(links, fits) || slices.ContainsFunc(d.queues, (*xsk.Queue).Gone) {
			ds.release(index, d)
			delete(ds.open, index)
		}
	}
	for _, link := range links {
		if ds.open[link.Index] != nil {
			continue
		}
		if err := ds.take(link); err != nil {
			failures = errors.Join(failures, fmt.Errorf("interface %s: %w", link.Name, explainDevice(err)))
		}
	}
	return failures
}

// take attaches the program first, as some drivers have no zero-copy without one. If that fails, the link is as it was.
func (ds *devices) take(link routes.Link) error {
	program, hook, err := ds.programs.Attach(link.Index)
	if err != nil {
		return err
	}
	d := &device{best: xsk.BestMode(link.MTU), program: program}
	ds.open[link.Index] = d
	if err := ds.openQueues(link, d); err != nil {
		ds.release(link.Index, d)
		return err
	}
	ds.log.Info("RTP goes by AF_XDP", "interface", link.Name, "queues", len(d.queues), "transmit", d.queues[0].Mode.String(), "xdp", hook.String())
	return nil
}

// openQueues deals the senders out among the link's queues.
func (ds *devices) openQueues(link routes.Link, d *device) error {
	queues := min(xsk.QueueCount(link.Name), ds.senders)
	for number := range queues {
		var lanes []*lane
		for sender := number; sender < ds.senders; sender += queues {
			lanes = append(lanes, ds.pacedLane(sender), ds.unpacedLane(sender))
		}
		if number == queues-1 {
			lanes = append(lanes, ds.controlLane())
		}
		queue, err := xsk.OpenQueue(link.Index, number, len(lanes), d.best)
		if err != nil {
			return fmt.Errorf("queue %d: %w", number, err)
		}
		d.queues = append(d.queues, queue)
		for i, l := range lanes {
			l.add(link.Index, queue.Sockets[i])
		}
	}
	return nil
}

func (ds *devices) release(index int, d *device) {
	for i := range ds.lanes {
		ds.lanes[i].remove(index)
	}
	for _, queue := range d.queues {
		queue.Close()
	}
	if d.program != nil {
		_ = d.program.Close()
	}
	*d = device{best: d.best}
}

func (ds *devices) close() {
	for index, d := range ds.open {
		ds.release(index, d)
	}
}
