# MySQL 8.4 dropped the words that MHA speaks. This subclass of DBI translates them, there and back.
# Errors pass through as they are, and so does all that goes to MariaDB or to an earlier MySQL.
package LabMysqlWords;

use strict;
use warnings;
use parent -norequire, 'DBI';

my $QUOTED = qr/('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`)/s;

sub is_needed {
  my ($dbh) = @_;
  return $dbh->{private_lab_needs_new_words};
}

sub in_new_words {
  my ($sql) = @_;
  my $is_change = $sql =~ /^\s*CHANGE MASTER TO\b/;
  my @parts     = split $QUOTED, $sql;
  for ( @parts[ grep { $_ % 2 == 0 } 0 .. $#parts ] ) {
    s/\b(SHOW|START|STOP|RESET) SLAVE\b/$1 REPLICA/;
    s/\bSHOW MASTER STATUS\b/SHOW BINARY LOG STATUS/;
    s/\bCHANGE MASTER TO\b/CHANGE REPLICATION SOURCE TO/;
    s/\bMASTER_POS_WAIT\b/SOURCE_POS_WAIT/;
    s/\bMASTER_(?=[A-Z_]+=)/SOURCE_/g if $is_change;
    # The default kind of password needs TLS or the source's key, where the old kind needed neither.
    s/\bSOURCE_USER=/GET_SOURCE_PUBLIC_KEY=1, SOURCE_USER=/ if $is_change;
    s/\@\@global\.slave_parallel_workers\b/\@\@global.replica_parallel_workers/;
    # The variable went when tables became the only choice.
    s/\@\@global\.relay_log_info_repository\b/'TABLE'/;
    s/\bWAIT_UNTIL_SQL_THREAD_AFTER_GTIDS\(\?,0\)/WAIT_FOR_EXECUTED_GTID_SET(?,1)/;
  }
  return join '', @parts;
}

sub in_old_words {
  my ($row) = @_;
  my %old;
  for my $column ( keys %$row ) {
    my $name  = $column =~ s/^Replica_/Slave_/r =~ s/Source/Master/r;
    my $value = $row->{$column};
    if ( defined $value && $name =~ /State$/ ) {
      $value =~ s/^Replica has read/Slave has read/;
      $value =~ s/^Waiting for source to send/Waiting for master to send/;
    }
    $old{$name} = $value;
  }
  return \%old;
}

{
  no warnings 'redefine';
  my $connect = \&DBI::connect;
  *DBI::connect = sub {
    my ( $class, $dsn, $user, $password, $attributes ) = @_;
    my $dbh = $connect->( $class, $dsn, $user, $password, { %{ $attributes // {} }, RootClass => __PACKAGE__ } );
    return $dbh unless $dbh && $dbh->{Driver}{Name} eq 'mysql';
    $dbh->{private_lab_needs_new_words} = $dbh->{mysql_serverinfo} !~ /MariaDB/ && $dbh->{mysql_serverversion} >= 80400;
    return $dbh;
  };
}

package LabMysqlWords::db;

use parent -norequire, 'DBI::db';

sub do {
  my ( $dbh, $sql, @rest ) = @_;
  return $dbh->SUPER::do( LabMysqlWords::is_needed($dbh) ? LabMysqlWords::in_new_words($sql) : $sql, @rest );
}

sub prepare {
  my ( $dbh, $sql, @rest ) = @_;
  return $dbh->SUPER::prepare( $sql, @rest ) unless LabMysqlWords::is_needed($dbh);
  my $sth = $dbh->SUPER::prepare( LabMysqlWords::in_new_words($sql), @rest ) or return undef;
  $sth->{private_lab_has_new_words} = $sql =~ /^SHOW (SLAVE STATUS|PROCESSLIST)/ ? 1 : 0;
  $sth->{private_lab_awaits_gtids}  = $sql =~ /WAIT_UNTIL_SQL_THREAD_AFTER_GTIDS/ ? 1 : 0;
  return $sth;
}

package LabMysqlWords::st;

use parent -norequire, 'DBI::st';

sub fetchrow_hashref {
  my ( $sth, @rest ) = @_;
  my $row = $sth->SUPER::fetchrow_hashref(@rest);
  return $row unless $row;
  return LabMysqlWords::in_old_words($row) if $sth->{private_lab_has_new_words};
  return $sth->{private_lab_awaits_gtids} ? $sth->await_gtids($row) : $row;
}

# The removed function waited without a limit while the SQL thread of the only, default channel ran, and else gave
# NULL. Its stand-in would wait for a stopped thread too, so it is asked a second at a time, which it answers with 1.
sub await_gtids {
  my ( $sth, $row ) = @_;
  while ( $row && defined $row->{Result} ) {
    my $channels = $sth->{Database}->selectall_arrayref( 'SHOW REPLICA STATUS', { Slice => {} } ) // [];
    my ($only) = @$channels == 1 ? @$channels : ();
    return { Result => undef } unless $only && $only->{Channel_Name} eq '' && $only->{Replica_SQL_Running} eq 'Yes';
    last if $row->{Result} == 0;
    $sth->execute( $sth->{ParamValues}{0} ) or return undef;
    $row = $sth->SUPER::fetchrow_hashref;
  }
  return $row;
}

1;
