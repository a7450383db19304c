export { type Column, type Link, type Table, dependentsOf, isComputed, rootOf } from './model';
