// Package server is Tollgate as an HTTP server, as docs/server.md describes it. [Main] is the whole
// program, and [Setup] is the part of its flags that any command over the same store needs.
package server

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
	_ "time/tzdata" // for policy.timezone, on a machine with no zone files

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/httpapi"
	"github.com/tollgate/tollgate/internal/server/demo"
	"github.com/tollgate/tollgate/internal/server/dev"
)

// Main serves until the process is signalled, and returns the exit status. The help calls the program name.
func Main(name string, args []string) int {
	opts, err := parseOptions(name, args, os.Getenv, os.Stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%v\nRun with -help for the flags, or with -demo to look around.\n", err)
		return 2
	}

	program := Program{opts: opts}
	if err := program.Run(UntilSignalled(), os.Stdout, os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

// UntilSignalled ends at the first SIGTERM or interrupt. A second one ends the process at once.
func UntilSignalled() context.Context {
	signalled, stopCatching := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	ctx, cancel := context.WithCancel(context.Background())
	context.AfterFunc(signalled, func() {
		stopCatching()
		cancel()
	})
	return ctx
}

// run serves until ctx ends, and returns once the requests in progress are answered and the store is closed.
func run(ctx context.Context, opts options, reloads <-chan os.Signal, stdout io.Writer, logger *slog.Logger) (err error) {
	catalog, err := loadCatalog(opts, logger)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", opts.listen)
	if err != nil {
		return fmt.Errorf("-listen: %w", err)
	}
	defer listener.Close()
	if opts.dev {
		if err := refuseRealStore(ctx, opts.setup); err != nil {
			return err
		}
	}
	db, err := opts.setup.OpenStorage(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()

	measured, metricsPage, err := newMetrics()
	if err != nil {
		return err
	}
	var clock clock
	if opts.demo {
		clock.set(time.Now().Add(-demo.History))
	}
	now := clock.now
	var devClock *dev.Clock
	if opts.dev {
		if devClock, err = dev.OpenClock(ctx, db.Store); err != nil {
			return err
		}
		now = devClock.Now
	}
	svc, err := entitlements.New(ctx, catalog, measured.Store(db.Store), entitlements.Config{
		Now: now, Logger: logger, Versions: db.Versions, Hooks: measured.Hooks(),
	})
	if err != nil {
		return err
	}
	if _, err := measured.ObserveRevenue(svc); err != nil {
		return err
	}
	auth, err := newAuthenticator(svc, opts)
	if err != nil {
		return err
	}
	var shop httpapi.Shop
	if !opts.hasFakes() {
		if shop, err = opts.setup.AddPlatforms(svc); err != nil {
			return err
		}
	}
	mux, err := routes(svc, auth, shop, metricsPage)
	if err == nil && opts.demo {
		err = playDemo(ctx, svc, &clock, stdout)
	}
	if err == nil && opts.dev {
		err = mountDev(mux, svc, devClock)
	}
	if err != nil {
		return err
	}
	if opts.testClock {
		logger.Warn("-test-clock is on: whoever reaches this port can set the time")
		mux.Handle("PUT /test/clock", &clock)
	}

	// The periodic work goes on while requests drain, and stops before the store closes.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	var working sync.WaitGroup
	defer working.Wait()
	defer stopBackground()
	working.Go(func() { _ = svc.Run(background) }) // its only error is the context's
	working.Go(func() { reloadCatalog(background, svc, opts, reloads) })

	announce(stdout, opts, "http://"+listener.Addr().String())
	return serve(ctx, listener, mux, logger)
}

// announce ends with the line that scripts wait for.
func announce(stdout io.Writer, opts options, url string) {
	if opts.apiKeyMadeUp {
		fmt.Fprintln(stdout, "API key for this run:", opts.apiKey)
	} else {
		fmt.Fprintln(stdout, "API key: from TOLLGATE_API_KEY")
	}
	fmt.Fprintf(stdout, "console at %s/console/ (sign in with your name, and the API key as the password)\n", url)
	if opts.dev {
		fmt.Fprintf(stdout, "buy, renew, fail and refund at %s/dev/\n", url)
	}
	fmt.Fprintln(stdout, "listening on", url)
}
