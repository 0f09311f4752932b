package rtpengine

const maxSpares = 64

// pool lends out scratch space. Unlike a sync.Pool, it loses none to the collector or the
// race detector, so its users allocate nothing.
type pool[T any] chan *T

func newPool[T any]() pool[T] { return make(pool[T], maxSpares) }

func (p pool[T]) borrow() *T {
	select {
	case spare := <-p:
		return spare
	default:
		return new(T)
	}
}

func (p pool[T]) giveBack(spare *T) {
	select {
	case p <- spare:
	default:
	}
}
