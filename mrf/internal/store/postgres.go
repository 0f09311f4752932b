package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
)

var postgresDialect = dialect{
	isRemote:         true,
	descriptors:      2, // its socket, and one that cancels a query
	rowsPerStatement: 250,
	snapshot:         sql.LevelRepeatableRead,
	listTables:       `SELECT tablename FROM pg_tables WHERE schemaname = ANY (current_schemas(false))`,
	words:            strings.NewReplacer("{key}", `TEXT COLLATE "C"`, "{clustered}", ""),
}

const (
	connectTime = 2 * time.Second
	// idleTime is how long a connection is kept for work that has stopped coming.
	idleTime = time.Minute
)

// postgres uses pgx's pools, which finish making a connection even if the call that needed it has gone on.
type postgres struct {
	config  *pgxpool.Config
	pools   []*pgxpool.Pool
	sockets *sockets
}

func newPostgres(url string) (backend, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil { // its text has the URL
		if file, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, fmt.Errorf("state.database: %w", file)
		}
		return nil, errors.New("state.database: a parameter of the URL, or a PG* variable, has a value that PostgreSQL's client does not take")
	}
	b := &postgres{config: config, sockets: newSockets()}
	conn := config.ConnConfig
	conn.DialFunc, conn.ConnectTimeout = b.sockets.dial, cmp.Or(conn.ConnectTimeout, connectTime)
	conn.RuntimeParams["application_name"] = cmp.Or(conn.RuntimeParams["application_name"], "mrf")
	config.MaxConnIdleTime, config.MaxConnLifetimeJitter, config.PingTimeout = idleTime, config.MaxConnLifetime/2, probeTime
	return b, nil
}

func (b *postgres) String() string {
	conn := b.config.ConnConfig
	return fmt.Sprintf("PostgreSQL at %s/%s", net.JoinHostPort(conn.Host, strconv.Itoa(int(conn.Port))), cmp.Or(conn.Database, conn.User))
}

func (b *postgres) dialect() *dialect            { return &postgresDialect }
func (b *postgres) create(context.Context) error { return nil }

const shortestRestart = 20 * time.Millisecond

func (b *postgres) connect(kind poolKind) (*sql.DB, error) {
	config := b.config.Copy()
	config.MaxConns, config.MinConns, config.MinIdleConns = int32(kind.connections), 0, 0
	if kind.manner == urgent {
		config.MinConns = config.MaxConns
	} else {
		// A restart may take less than the second for which the pool trusts a connection. The probe mends only those of calls.
		config.ShouldPing = func(_ context.Context, conn pgxpool.ShouldPingParams) bool {
			return conn.IdleDuration > shortestRestart
		}
	}
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, connectTime)
		defer cancel()
		_, err := conn.Exec(ctx, sessionSettings(kind.manner))
		return err
	}
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, err
	}
	b.pools = append(b.pools, pool)
	return stdlib.OpenDBFromPool(pool), nil
}

func sessionSettings(m manner) string {
	abandoned := patience // after which the server frees the lock of a node that has vanished
	if m == bulk {
		abandoned = stallTime
	}
	// A statement keeps the plan that it got while its table was small, even after an import.
	mayScan := m == scanning
	return fmt.Sprintf(`SET lock_timeout = %d; SET idle_in_transaction_session_timeout = %d; SET enable_seqscan = %t; SET jit = off;
		SET default_transaction_isolation = 'read committed';
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`,
		lockPatience.Milliseconds(), abandoned.Milliseconds(), mayScan)
}

func (b *postgres) inspect(ctx context.Context, a *area) (int, error) {
	conn := b.config.ConnConfig
	ctx, cancel := context.WithTimeout(ctx, conn.ConnectTimeout*time.Duration(1+len(conn.Fallbacks))) // for each host
	defer cancel()
	db := stdlib.OpenDB(*conn)
	defer db.Close()
	return a.version(ctx, &postgresDialect, db)
}

// exclude takes an advisory lock, since one on the table would hold up its vacuum.
func (b *postgres) exclude(ctx context.Context, tx *sql.Tx, lock string) error {
	_, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, int64(crc32.ChecksumIEEE([]byte("mrf "+lock))))
	return err
}

func (b *postgres) isBusy(err error) bool {
	const lockNotAvailable = "55P03"
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && refusal.Code == lockNotAvailable
}

// close lets the connections say goodbye, but a frozen server would keep each for 15 s.
func (b *postgres) close() {
	defer b.sockets.cut()
	defer time.AfterFunc(100*time.Millisecond, b.sockets.cut).Stop()
	for _, pool := range b.pools {
		pool.Close()
	}
}
