package subscribers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
)

// Import is the arguments of "import".
type Import struct {
	File     string `arg:"" help:"A CSV file, or - for standard input."`
	DryRun   bool   `short:"n" help:"Check the file and count the changes, but make none."`
	Encoding string `placeholder:"NAME" help:"Of a file that is not UTF-8, UTF-16 or plainly Shift-JIS, such as windows-1252 or euc-jp."`
}

type report struct {
	Rows, Added, Changed, Unchanged int
	Warnings                        []string
}

type problem struct {
	Row             int
	Column, Problem string
}

// Import sends a file, and tells how far the server is with it.
func (c *Client) Import(ctx context.Context, args Import) error {
	file, size, err := openInput(args.File)
	if err != nil {
		return err
	}
	defer file.Close()
	query := url.Values{"dry_run": {strconv.FormatBool(args.DryRun)}, "encoding": {args.Encoding}}
	req, err := c.request(ctx, http.MethodPost, "/subscribers?"+query.Encode(), file)
	if err != nil {
		return err
	}
	req.ContentLength = size
	req.Header.Set("Content-Type", "text/csv")
	req.Header.Set("Expect", "100-continue") // so that a refusal is heard, and not lost in a broken upload

	stop := showProgress(ctx, c.Notes, c.describeImport)
	result, err := c.upload(req)
	stop()
	if err != nil {
		return c.explainImport(args, err)
	}
	c.warn(result.Warnings)
	format := "Imported %s: %d added, %d changed, %d unchanged.\n"
	if args.DryRun {
		format = "Dry run of %s: %d to add, %d to change, %d unchanged. Nothing was saved.\n"
	}
	_, err = fmt.Fprintf(c.Out, format, counted(result.Rows, "row"), result.Added, result.Changed, result.Unchanged)
	return err
}

// openInput gives a size of 0 if it is not known.
func openInput(name string) (_ io.ReadCloser, size int64, err error) {
	if name == "-" {
		return io.NopCloser(os.Stdin), 0, nil
	}
	info, err := os.Stat(name)
	switch {
	case err != nil:
		return nil, 0, err
	case info.IsDir():
		return nil, 0, fmt.Errorf("%s is a folder, and not a CSV file", name)
	case info.Mode().IsRegular():
		size = info.Size()
	}
	file, err := os.Open(name)
	return file, size, err
}

func (c *Client) upload(req *http.Request) (result report, err error) {
	res, err := c.send(req)
	if err != nil {
		return result, err
	}
	defer res.Body.Close()
	err = decode(res, &result)
	return result, err
}

func (c *Client) explainImport(args Import, err error) error {
	refused, isRefusal := errors.AsType[*refusal](err)
	switch {
	case isRefusal && refused.ProblemCount > 0:
		return c.listProblems(args.File, refused)
	case args.DryRun || errors.Is(err, errNoServer) || isRefusal && refused.code < http.StatusInternalServerError:
		return err
	}
	return fmt.Errorf("%w; either all of the file was imported or none of it, and --dry-run tells which", err)
}

// listProblems returns the refusal, which itself names the first problem and counts the others.
func (c *Client) listProblems(file string, refused *refusal) error {
	c.warn(refused.Warnings)
	if refused.ProblemCount == 1 {
		return refused
	}
	for _, p := range refused.Problems {
		place := file
		if p.Row > 0 {
			place += fmt.Sprint(", row ", p.Row)
		}
		if p.Column != "" {
			place += ", column " + p.Column
		}
		fmt.Fprintln(c.Notes, printable(place+": "+p.Problem))
	}
	return refused
}

func (c *Client) describeImport(ctx context.Context) string {
	now, _ := ask[struct { // without an answer, there is nothing to show
		State      string `json:"state"`
		Rows       int    `json:"rows"`
		TotalRows  int    `json:"total_rows"`
		Bytes      int64  `json:"bytes"`
		TotalBytes int64  `json:"total_bytes"`
	}](ctx, c, http.MethodGet, "/import", nil)
	switch now.State {
	case "receiving":
		return "Sending: " + megabytes(now.Bytes, now.TotalBytes)
	case "checking":
		return fmt.Sprintf("Checking: %s, %d%% of the file", counted(now.Rows, "row"), 100*now.Bytes/max(now.TotalBytes, 1))
	case "writing":
		return fmt.Sprintf("Writing: %d of %s", now.Rows, counted(now.TotalRows, "row"))
	}
	return ""
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
