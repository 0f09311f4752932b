package prompts

import "context"

func (l *Library) Fetch(ctx context.Context, url string, allowed []string) (*Prompt, error) {
	return l.Find(Query{Name: url})
}
