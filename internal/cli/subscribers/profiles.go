package subscribers

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

const pageSize = 1000

// subscriber has its profile as the server wrote it, so that a newer server's fields are shown too.
type subscriber struct {
	Number   string          `json:"number"`
	Profile  json.RawMessage `json:"profile"`
	Warnings []string        `json:"warnings"`
}

func (c *Client) print(s subscriber) error {
	_, err := fmt.Fprintf(c.Out, "%-16s %s\n", printable(s.Number), printable(string(s.Profile)))
	return err
}

func pathOf(number string) string { return "/subscribers/" + url.PathEscape(number) }

// List prints the subscribers whose numbers begin with prefix: up to limit, or all if that is 0.
func (c *Client) List(ctx context.Context, prefix string, limit uint) error {
	query := url.Values{"q": {prefix}}
	for shown := uint(0); ; {
		size := uint(pageSize)
		if limit > 0 {
			size = min(size, limit-shown)
		}
		query.Set("limit", strconv.Itoa(int(size)))
		page, err := ask[struct {
			Subscribers []subscriber
			Total       int
			Next        string
		}](ctx, c, http.MethodGet, "/subscribers?"+query.Encode(), nil)
		if err != nil {
			return err
		}
		for _, s := range page.Subscribers {
			if err := c.print(s); err != nil {
				return err
			}
		}
		switch shown += uint(len(page.Subscribers)); {
		case shown == 0:
			fmt.Fprintln(c.Notes, "No subscribers.")
			return nil
		case page.Next == "":
			return nil
		case shown == limit:
			fmt.Fprintf(c.Notes, "These are the first %d of %d; --limit 0 lists all.\n", shown, page.Total)
			return nil
		}
		query.Set("after", page.Next)
	}
}

// Get prints one profile, as the JSON that the API takes back.
func (c *Client) Get(ctx context.Context, number string) error {
	profile, err := ask[json.RawMessage](ctx, c, http.MethodGet, pathOf(number), nil)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(c.Out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(profile)
}

// Change is the flags of "set". One that was not given is nil.
type Change struct {
	Ringback           []string `sep:"none" placeholder:"PROMPT" help:"The tune that callers hear. Repeat it for several, which take turns."`
	ForwardAlways      *string  `placeholder:"NUMBER" help:"Where every call goes: a number or a SIP URI."`
	ForwardBusy        *string  `placeholder:"NUMBER" help:"Where a call goes when the subscriber is busy."`
	ForwardNoAnswer    *string  `placeholder:"NUMBER" help:"Where a call goes that is not answered."`
	ForwardUnreachable *string  `placeholder:"NUMBER" help:"Where a call goes when the subscriber cannot be reached."`
	Locale             *string  `placeholder:"LANGUAGE" help:"The language of the guidance, such as ja or en_GB."`
}

func (ch Change) columns() map[string]*string {
	columns := map[string]*string{
		"forward_always": ch.ForwardAlways, "forward_busy": ch.ForwardBusy, "forward_no_answer": ch.ForwardNoAnswer,
		"forward_unreachable": ch.ForwardUnreachable, "locale": ch.Locale,
	}
	if ch.Ringback != nil {
		columns["ringback"] = new(strings.Join(ch.Ringback, "|"))
	}
	maps.DeleteFunc(columns, func(_ string, text *string) bool { return text == nil })
	return columns
}

// Set changes what is named, and prints the whole profile.
func (c *Client) Set(ctx context.Context, number string, change Change) error {
	columns := change.columns()
	if len(columns) == 0 {
		return errors.New("name something to set, such as --ringback songs/a or --forward-busy NUMBER")
	}
	body, _ := json.Marshal(columns) // of strings
	saved, err := ask[subscriber](ctx, c, http.MethodPatch, pathOf(number), bytes.NewReader(body))
	if err != nil {
		return err
	}
	c.warn(saved.Warnings)
	return c.print(saved)
}

// Delete removes one profile.
func (c *Client) Delete(ctx context.Context, number string) error {
	if _, err := ask[struct{}](ctx, c, http.MethodDelete, pathOf(number), nil); err != nil {
		return err
	}
	_, err := fmt.Fprintf(c.Out, "Deleted %s.\n", number)
	return err
}
