package subscribers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
)

// Export writes every subscriber to a file, or to Out if its name is "-". A file is replaced only by a whole export.
func (c *Client) Export(ctx context.Context, name string) error {
	if name == "-" {
		return c.download(ctx, c.Out)
	}
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	if info, err := os.Lstat(name); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file; name one, or leave it out to write to standard output", name)
	}
	partial, err := os.CreateTemp(filepath.Dir(name), "."+filepath.Base(name)+"-*")
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", name, errors.Unwrap(err))
	}
	defer os.Remove(partial.Name())
	if err := errors.Join(c.download(ctx, partial), partial.Close()); err != nil {
		return err
	}
	if err := os.Rename(partial.Name(), name); err != nil {
		return err
	}
	_, err = fmt.Fprintf(c.Out, "Exported the subscribers to %s.\n", name)
	return err
}

func (c *Client) download(ctx context.Context, to io.Writer) error {
	req, err := c.request(ctx, http.MethodGet, "/subscribers?format=csv", nil)
	if err != nil {
		return err
	}
	began := time.Now()
	stop := showProgress(ctx, c.Notes, func(context.Context) string {
		return fmt.Sprintf("The server is writing the file: %.0f s", time.Since(began).Seconds())
	})
	res, err := c.send(req)
	stop()
	if err != nil {
		return err
	}
	defer res.Body.Close()
	if !strings.HasPrefix(res.Header.Get("Content-Type"), "text/csv") {
		return fmt.Errorf("the reply of %s is no CSV file", c.api.Host)
	}
	var received byteCount
	defer showProgress(ctx, c.Notes, func(context.Context) string { return "Receiving: " + megabytes(received.Load(), res.ContentLength) })()
	if _, err := io.Copy(io.MultiWriter(to, &received), res.Body); err != nil {
		return fmt.Errorf("the export was cut short: %w", err)
	}
	return nil
}

type byteCount struct{ atomic.Int64 }

func (c *byteCount) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}
