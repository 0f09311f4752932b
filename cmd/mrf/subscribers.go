package main

import (
	"context"
	"os"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/cli/interrupt"
	"github.com/ims-mrf/mrf/internal/cli/settings"
	"github.com/ims-mrf/mrf/internal/cli/subscribers"
)

type subscribersCommand struct {
	List   listSubscribers   `cmd:"" help:"List subscribers, with their profiles."`
	Get    getSubscriber     `cmd:"" help:"Print one subscriber's profile as JSON."`
	Set    setSubscriber     `cmd:"" help:"Add a subscriber, or change what is named of a profile."`
	Delete deleteSubscriber  `cmd:"" help:"Remove a subscriber's profile."`
	Import importSubscribers `cmd:"" help:"Add and change subscribers from a CSV file, all or none."`
	Export exportSubscribers `cmd:"" help:"Write all subscribers as a CSV file."`

	Server         string `placeholder:"URL" help:"The server's HTTP address. Default: the http.listen of the settings."`
	settings.Flags `group:"The settings of serve, of which http.listen and http.token are used:"`
}

func (*subscribersCommand) Help() string {
	return `Talks to a running server that has a store (--state DIR or state.database). Its address and token come from the same flags, MRF_* variables and file as for serve. A number may be in any spelling.

Examples:

    mrf subscribers set 03-1111-2222 --ringback songs/a --forward-busy 090-1234-5678
    mrf subscribers import --dry-run subscribers.csv
    mrf subscribers export --config mrf.yaml subscribers.csv
    MRF_HTTP_TOKEN=... mrf subscribers list --server https://mrf.example.net 090`
}

func (c *subscribersCommand) run(command func(context.Context, *subscribers.Client) error) error {
	cfg, err := config.NewLoader(c.Sources()).Preview()
	if err != nil {
		return err
	}
	client, err := subscribers.NewClient(c.Server, cfg.HTTP, os.Stdout, os.Stderr)
	if err != nil {
		return err
	}
	ctx, stop := interrupt.Context()
	defer stop()
	context.AfterFunc(ctx, stop) // a read of standard input ends only with a second signal
	client.AwaitStart(ctx)
	return command(ctx, client)
}

type listSubscribers struct {
	Prefix string `arg:"" optional:"" help:"How the numbers begin."`
	Limit  uint   `default:"100" help:"The most to list, or 0 for all."`
}

func (c *listSubscribers) Run(parent *subscribersCommand) error {
	return parent.run(func(ctx context.Context, client *subscribers.Client) error {
		return client.List(ctx, c.Prefix, c.Limit)
	})
}

type getSubscriber struct {
	Number string `arg:"" help:"The subscriber's number."`
}

func (c *getSubscriber) Run(parent *subscribersCommand) error {
	return parent.run(func(ctx context.Context, client *subscribers.Client) error { return client.Get(ctx, c.Number) })
}

type setSubscriber struct {
	Number string `arg:"" help:"The subscriber's number."`
	subscribers.Change
}

func (*setSubscriber) Help() string {
	return `What is not named stays as it is, and an empty value clears.

Examples:

    mrf subscribers set 03-1111-2222 --ringback songs/a --forward-busy 090-1234-5678
    mrf subscribers set 03-1111-2222 --forward-busy ''`
}

func (c *setSubscriber) Run(parent *subscribersCommand) error {
	return parent.run(func(ctx context.Context, client *subscribers.Client) error {
		return client.Set(ctx, c.Number, c.Change)
	})
}

type deleteSubscriber struct {
	Number string `arg:"" help:"The subscriber's number."`
}

func (c *deleteSubscriber) Run(parent *subscribersCommand) error {
	return parent.run(func(ctx context.Context, client *subscribers.Client) error { return client.Delete(ctx, c.Number) })
}

type importSubscribers struct{ subscribers.Import }

func (*importSubscribers) Help() string {
	return `The header names the columns: number, and any of ringback, forward_always, forward_busy, forward_no_answer, forward_unreachable and locale. Several tunes go in one cell, with | between them. A column that the file lacks leaves that part of a profile alone, and an empty cell clears it. If any row has a problem, nothing is imported, and the exit status is 1.`
}

func (c *importSubscribers) Run(parent *subscribersCommand) error {
	return parent.run(func(ctx context.Context, client *subscribers.Client) error { return client.Import(ctx, c.Import) })
}

type exportSubscribers struct {
	File string `arg:"" optional:"" default:"-" help:"The file to write. Default: standard output."`
}

func (c *exportSubscribers) Run(parent *subscribersCommand) error {
	return parent.run(func(ctx context.Context, client *subscribers.Client) error { return client.Export(ctx, c.File) })
}
