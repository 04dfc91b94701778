package entitlements

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/jobs"
	"github.com/tollgate/tollgate/internal/bridge"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/tiers"
)

// Service keeps accounts, purchases and meters. It is safe for concurrent use, also by many
// processes on one database, and does no periodic work outside [Service.Run]. It needs no closing.
type Service struct {
	engine     *engine.Engine
	jobs       *jobs.Jobs
	hooks      *Hooks
	providers  *registry
	upgradedAt time.Time
}

func init() {
	bridge.StoreUpgradedAt = func(svc any) time.Time { return svc.(*Service).upgradedAt }
}

// New returns a Service, and puts the catalog in force as [Service.SetCatalog] does, unless [Config.FollowCatalog] is set.
func New(ctx context.Context, catalog *tiers.Catalog, db store.Store, config Config) (*Service, error) {
	if db == nil {
		return nil, fmt.Errorf("%w: a store is required", ErrInvalidRequest)
	}
	if err := config.complete(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidRequest, err)
	}
	if err := checkCatalog(catalog); err != nil && (catalog != nil || !config.FollowCatalog) {
		return nil, err
	}
	providers := &registry{}
	e, err := engine.New(ctx, catalog, db, config.forEngine(providers))
	if err != nil {
		return nil, err
	}
	s := &Service{engine: e, hooks: &config.Hooks, providers: providers}
	s.jobs = jobs.New(e, config.forJobs(s.providers))
	if s.upgradedAt, err = s.jobs.Prepare(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// Catalog returns the catalog in force, as it was a second ago at most. On a Service that is otherwise idle
// it asks the store, twice a second at most, and if that fails it returns the last one seen.
func (s *Service) Catalog() *tiers.Catalog { return s.engine.Catalog() }

// Now reads the Service's clock.
func (s *Service) Now() time.Time { return s.engine.Now() }

// Logger returns the Service's logger.
func (s *Service) Logger() *slog.Logger { return s.engine.Logger() }

// Store returns the Service's store.
func (s *Service) Store() store.Store { return s.engine.Runner().Store() }

// SetCatalog puts a catalog in force for every Service on the store. Each account follows it from its next
// call. On an error, such as an ambiguous rename, the old one stays. A meter's decimals can never change,
// since stored amounts would then mean something else: give the meter a new name.
func (s *Service) SetCatalog(ctx context.Context, catalog *tiers.Catalog) error {
	if err := checkCatalog(catalog); err != nil {
		return err
	}
	return s.engine.SetCatalog(ctx, catalog)
}

func checkCatalog(catalog *tiers.Catalog) error {
	if catalog == nil || catalog.Fingerprint() == "" {
		return fmt.Errorf("%w: a catalog from tiers.Load or tiers.Parse is required", ErrInvalidRequest)
	}
	return nil
}

// Join returns a Service whose calls run in the host's own transaction, so that a charge and the work
// that it pays for commit or roll back together. tx comes from the Join method of this Service's store.
//
// Call committed once the transaction has committed, and not after a rollback: it updates the version
// cache and calls the hooks. If it is forgotten, a cached version is stale for VersionTTL at most.
// Roll back after [ErrUnavailable]. After any other error the transaction is still good.
func (s *Service) Join(tx store.Store) (joined *Service, committed func(context.Context)) {
	e, committed := s.engine.Join(tx)
	return &Service{engine: e, jobs: s.jobs.On(e), hooks: s.hooks, providers: s.providers, upgradedAt: s.upgradedAt}, committed
}
