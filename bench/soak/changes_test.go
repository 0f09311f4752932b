package soak

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// mistake is a key that the configuration does not have.
const mistake = "soak_mistake"

// operator changes things under the calls, and sees that each change takes effect.
type operator struct {
	server   *server
	traffic  *traffic
	settings settings
	// editing is held while the configuration changes.
	editing sync.Mutex

	replaced, visitors, songs, refusals, rotations, records int
}

// repeat makes a change at least once, and then again and again until ctx ends.
func (o *operator) repeat(ctx context.Context, rest time.Duration, change func() error) {
	for again := true; again; again = sleep.For(ctx, rest) {
		if err := change(); err != nil {
			o.server.faults.addf(failedChange, "%v", err)
		}
	}
}

func writeInPlace(path string, content []byte) error {
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600))
}

func writeAndRename(path string, content []byte) error {
	hidden := filepath.Join(filepath.Dir(path), ".new-"+filepath.Base(path))
	return errors.Join(writeInPlace(hidden, content), os.Rename(hidden, path))
}

func (s *settings) fileOf(p *prompt) string { return filepath.Join(s.prompts, p.name+".ulaw") }

// audioOf is empty if the server has no such prompt.
func (o *operator) audioOf(p *prompt) string {
	if audio, found := o.server.request(http.MethodGet, "/api/v1/prompts/"+p.name, nil); found {
		return audio
	}
	return ""
}

// publish writes a prompt's next version in one of three ways. Later calls must hear it.
func (o *operator) publish(p *prompt, way int) (err error) {
	before := o.audioOf(p)
	switch way % 3 {
	case 0:
		err = writeAndRename(o.settings.fileOf(p), p.nextVersion())
	case 1:
		o.server.request(http.MethodPut, "/api/v1/prompts/"+p.name+".ulaw", p.nextVersion())
	case 2:
		err = writeInPlace(o.settings.fileOf(p), p.nextVersion())
	}
	if err != nil || !wait.Poll(pollInterval, patience, func() bool { return o.audioOf(p) != before }) {
		return errors.Join(fmt.Errorf("version %d of %s did not load", p.written.Load(), p.name), err)
	}
	p.loaded.Store(p.written.Load())
	return nil
}

func (o *operator) replacePrompt() error {
	n := o.replaced
	o.replaced++
	return o.publish(files[n%len(files)], n+n/len(files))
}

// addAndRemovePrompt removes the prompt, and its folder, while a call plays it.
func (o *operator) addAndRemovePrompt() error {
	o.visitors++
	p := &prompt{name: fmt.Sprintf("visit-%d/hello", o.visitors), id: 100, frames: 75}
	if err := o.publish(p, o.visitors); err != nil {
		return err
	}
	play := ";play=" + p.name
	<-o.traffic.dial(&kind{name: "added prompt", user: "annc", params: play, parts: whole(p), answered: true, end: serverHangUp}, false).started
	if err := os.RemoveAll(filepath.Dir(o.settings.fileOf(p))); err != nil {
		return err
	}
	if !wait.Poll(pollInterval, patience, func() bool { return o.audioOf(p) == "" }) {
		return fmt.Errorf("%s outlived its file", p.name)
	}
	o.traffic.dial(&kind{name: "removed prompt", user: "annc", params: play, end: refused + "404"}, false)
	return nil
}

// reloadBy makes a change, and waits until the server has counted a reload with that result.
func (o *operator) reloadBy(result string, change func() error) error {
	series := fmt.Sprintf("mrf_config_reloads_total{result=%q}", result)
	before := o.server.metric(series)
	if err := change(); err != nil || !wait.Poll(pollInterval, patience, func() bool { return o.server.metric(series) > before }) {
		return errors.Join(fmt.Errorf("no reload was %s at edition %d", result, o.settings.edition), err)
	}
	return nil
}

func (o *operator) reconfigure() error { return o.reconfigureWith(0) }

// reconfigureWith writes the next edition, now and then after a broken one, and rotates the records.
func (o *operator) reconfigureWith(bulk int) error {
	o.editing.Lock()
	defer o.editing.Unlock()
	o.settings.edition++
	o.settings.bulk = bulk
	edition, file, text := o.settings.edition, o.server.ConfigFile(), o.settings.yaml()
	if edition%4 == 2 {
		o.refusals++
		if err := o.reloadBy("refused", func() error { return writeAndRename(file, []byte(text+mistake+": 1\n")) }); err != nil {
			return err
		}
	}
	write := writeAndRename
	if edition%2 == 0 {
		write = writeInPlace
	}
	if err := o.reloadBy("applied", func() error { return write(file, []byte(text)) }); err != nil {
		return err
	}
	<-o.traffic.dial(&kind{name: "new rule", user: fmt.Sprint("edition-", edition), end: refused + "410"}, false).started
	return o.rotateRecords()
}

// rotateRecords counts a file one rotation late, when nothing more can be on its way there.
func (o *operator) rotateRecords() error {
	o.rotations++
	rotated := o.settings.records + ".1"
	return errors.Join(o.countRecords(rotated), os.Rename(o.settings.records, rotated), o.reloadBy("applied", o.server.Hangup))
}

// countRecords removes the file.
func (o *operator) countRecords(file string) error {
	text, err := os.ReadFile(file)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	for line := range bytes.Lines(text) {
		if o.records++; !json.Valid(line) {
			err = fmt.Errorf("a record is not JSON: %s", line)
		}
	}
	return errors.Join(err, os.Remove(file))
}
