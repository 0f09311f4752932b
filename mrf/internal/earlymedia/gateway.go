package earlymedia

import (
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// gateway has one early dialog, which UPDATE moves from source to source.
type gateway struct {
	incoming
	only []*splice.Party // empty until it is needed
}

func (g *gateway) dialogs() []*splice.Party { return g.only }

func (g *gateway) dialogFor(*splice.Party) *splice.Party {
	if g.only == nil {
		g.only = []*splice.Party{g.newDialog()}
	}
	return g.only[0]
}

func (g *gateway) canReach(source *splice.Party) bool {
	if g.only == nil {
		return g.takesEarlyMedia()
	}
	described := g.only[0].DescriptionSource()
	return g.takesEarlyMedia() && (described == nil || described == source || canUpdate(g.in, g.only[0]))
}

func (*gateway) hasDialogForEach() bool { return false }

func (g *gateway) joinsUnheard(source *splice.Party) bool {
	return source.HasDescription() && g.canReach(source)
}

func (*gateway) terminate(*splice.Party) bool { return false }
